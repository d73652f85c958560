/* Uses the helpers from both ends, with no host: makes values and handles, then reads and calls them. */
#include <tomoflow_matrix.h>

#include <assert.h>

static char message[64];

static void keep_message(void *state, TfText text) {
    (void)state;
    snprintf(message, sizeof message, "%.*s", (int)text.len, text.data);
}

static const TfReply errors = {TF_ABI_VERSION, sizeof errors, NULL, NULL, keep_message};

/* The map (a, b) -> (a b). */
static TfStatus evaluate(void *data, const double *x, double *y, const TfReply *reply) {
    (void)data;
    y[0] = x[0] * x[1];
    return x[0] < 0 ? tf_error(reply, TF_BAD_INPUT, "%g is negative", x[0]) : TF_OK;
}

static TfStatus linearise(void *data, const double *x, double *y, const TfReply *reply) {
    TfStatus status = evaluate(data, x, y, reply);
    if (status != TF_OK) return status;
    TfMatrix *matrix = tf_matrix_new(1, 2);
    tf_matrix_add(matrix, 1, x[0] / 2);
    tf_matrix_add(matrix, 0, x[1]);
    tf_matrix_add(matrix, 1, x[0] / 2);
    tf_matrix_end_row(matrix);
    TfValue derivative = tf_make_matrix("", matrix);
    tf_reply(reply, derivative);
    tf_release(derivative);
    return TF_OK;
}

static void count(void *counter) { ++*(int *)counter; }

static void count_entries(void *entries, const TfValue *matrix) {
    *(size_t *)entries = tf_get(matrix, "values")->len;
}

static void values_are_found_by_path(void) {
    TfValue inner[] = {tf_make_integer("xy", 1), tf_make_number("x", 2.5), tf_make_text("name", "a")};
    TfValue outer[] = {tf_make_record("grid", inner, 3), tf_make_list("list", inner, 3)};
    TfValue all = tf_make_record("", outer, 2);
    assert(tf_number(tf_get(&all, "grid.x"), 0) == 2.5);
    assert(tf_number(tf_get(&all, "grid.xy"), 0) == 1);
    assert(tf_number(tf_get(&all, "grid.x.y"), 7) == 7 && !tf_doubles(tf_get(&all, "grid")));
    assert(tf_item(tf_get(&all, "list"), 3)->kind == TF_NULL);
    char *name = tf_copy_string(tf_get(&all, "grid.name"));
    assert(!strcmp(name, "a"));
    free(name);
}

static void a_map_gives_its_derivative_and_is_destroyed_once(void) {
    int destroyed = 0;
    TfValue derivative, made = tf_make_handle("", (TfCallbacks){
        .data = &destroyed, .destroy = count, .rows = 1, .columns = 2,
        .evaluate = evaluate, .linearise = linearise});
    TfValue map = tf_keep(&made);
    tf_release(made);
    double x[] = {3, 5}, y[1];
    assert(tf_evaluate(&map, x, y, &derivative, &errors) == TF_OK && y[0] == 15);
    assert(tf_apply(&derivative, TF_ACCUMULATE, x, y, &errors) == TF_OK && y[0] == 45);
    assert(tf_apply(&derivative, TF_ADJOINT, y, x, &errors) == TF_OK && x[0] == 225 && x[1] == 135);
    size_t entries = 0;
    assert(tf_call(&derivative, "matrix", *tf_null(), count_entries, &entries, &errors) == TF_OK);
    assert(entries == 2);
    assert(tf_call(&map, "rays", *tf_null(), count_entries, &entries, &errors) == TF_UNSUPPORTED);
    tf_release(derivative);
    x[0] = -1;
    assert(tf_evaluate(&map, x, y, &derivative, &errors) == TF_BAD_INPUT);
    assert(!strcmp(message, "-1 is negative") && derivative.kind == TF_NULL && destroyed == 0);
    tf_release(map);
    assert(destroyed == 1);
}

static void a_matrix_with_an_entry_outside_it_has_no_object(void) {
    TfMatrix *matrix = tf_matrix_new(1, 2);
    tf_matrix_add(matrix, 2, 1.0);
    tf_matrix_end_row(matrix);
    assert(!tf_make_matrix("", matrix).object.table);
}

int main(void) {
    values_are_found_by_path();
    a_map_gives_its_derivative_and_is_destroyed_once();
    a_matrix_with_an_entry_outside_it_has_no_object();
    return 0;
}
