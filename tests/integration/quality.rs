//! The quality control of picks, on published field lines.

use crate::support::{Sandbox, field_data};

#[test]
#[ignore = "needs the field data"]
fn published_picks_are_seldom_flagged() {
    for line in [
        "drycreek/TL1.txt",
        "drycreek/TL2.txt",
        "drycreek/TL3.txt",
        "koenigsee/koenigsee.sgt",
        "refrapy2/field_example_02.sgt",
    ] {
        let path = field_data(line);
        let sandbox = Sandbox::new();
        sandbox.flow(&[
            &format!("read: {{use: io.picks, path: {path:?}}}"),
            "checked: {use: pick.quality, picks: read}",
            "write: {use: io.write-table, table: checked, name: checked}",
        ]);
        sandbox.tomoflow(&["run", "flow.yaml", "--out", "out"]).succeeds();
        let checked = sandbox.csv("out/checked.csv");
        let flagged = checked.texts("flag").iter().filter(|flag| !flag.is_empty()).count();
        assert!(flagged * 200 <= checked.rows.len(), "{line}: {flagged}");
    }
}
