/* The C ABI between tomoflow and its plugins, for C99 and C++. MIT OR Apache-2.0.
 *
 * - A library exports one symbol, tomoflow_plugin_entry.
 * - Every table starts with its version and size, and grows only at its end.
 * - A tree of values is borrowed for the length of a call. To keep an array or a handle past
 *   it, retain its object. Whoever allocates, frees.
 * - Results and messages go back through a TfReply, so nothing is handed over to be freed.
 * - Every function may be called from any thread, several times at once, and must not unwind.
 */
#ifndef TOMOFLOW_H
#define TOMOFLOW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The version of this ABI. It changes only when old plugins can no longer work. */
#define TF_ABI_VERSION 1u

/* How a call ended. Any status but TF_OK and TF_UNSUPPORTED comes with a message. */
typedef uint32_t TfStatus;
#define TF_OK 0u
#define TF_FAILED 1u      /* Any failure that has no status of its own. */
#define TF_BAD_INPUT 2u   /* The user's file or setting is wrong. */
#define TF_CANCELLED 3u   /* Stopped because the host asked. */
#define TF_PANICKED 4u    /* A panic or exception was caught inside the plugin. */
#define TF_UNSUPPORTED 5u /* The object has no method of that name. */

/* The kinds of value. */
#define TF_NULL 0u    /* No value: an optional parameter or port that was not given. */
#define TF_BOOL 1u    /* `integer` is 0 or 1. */
#define TF_INTEGER 2u /* In `integer`. */
#define TF_NUMBER 3u  /* In `number`. */
#define TF_TEXT 4u    /* `len` bytes of UTF-8 at `data`, with no terminator. */
#define TF_ARRAY 5u   /* `len` elements at `data`, contiguous, last axis fastest. */
#define TF_LIST 6u    /* `len` values at `data`. */
#define TF_RECORD 7u  /* `len` values at `data`, each with its `name`. */
#define TF_HANDLE 8u  /* A live object, in `object`. */

/* The types of an array's elements. */
#define TF_F64 0u /* double */
#define TF_F32 1u /* float */
#define TF_I64 2u /* int64_t */
#define TF_U32 3u /* uint32_t */
#define TF_U8 4u  /* uint8_t */

/* The flags of an operator's `apply`. */
#define TF_ADJOINT 1u    /* Apply the operator's adjoint. */
#define TF_ACCUMULATE 2u /* Add to the output. Without this flag, overwrite it. */

/* The levels of a message. */
#define TF_NOTE 0u    /* A fact worth knowing. */
#define TF_WARNING 1u /* A reason to doubt the result. Reports show it. */

/* Borrowed UTF-8 with no terminator. `data` may be null when `len` is 0. */
typedef struct TfText {
    const char *data;
    size_t len;
} TfText;

/* One ability of an object: a table, and the state to pass to its functions.
 * `table` is null if the object lacks the ability. Both live as long as the object. */
typedef struct TfInterface {
    void *state;
    const void *table;
} TfInterface;

/* The life of a reference-counted object. */
typedef struct TfObjectTable {
    uint32_t version;
    uint32_t size;
    void (*retain)(void *state);
    void (*release)(void *state);
    /* Finds an ability by id: "tomoflow.operator", "tomoflow.map", "tomoflow.methods", or one
     * that plugins agree on among themselves. Null for an object that only owns memory. */
    TfInterface (*query)(void *state, TfText id);
} TfObjectTable;

/* A reference to an object; `table` is null for none. */
typedef struct TfObject {
    void *state;
    const TfObjectTable *table;
} TfObject;

/* A value. Fields that its kind does not use are zero. Values lie in arrays, so this never grows. */
typedef struct TfValue {
    uint32_t kind;
    uint32_t element; /* An array's element type. */
    TfText name;      /* The field's name, inside a record. */
    int64_t integer;
    double number;
    const void *data;
    size_t len;
    /* An array's `rank` lengths, slowest axis first. With rank 0 the array is a vector of `len`. */
    const size_t *shape;
    size_t rank;
    /* A handle's object, or the owner of an array's elements, which never change while it
     * lives. The receiver copies an array that has no owner. */
    TfObject object;
} TfValue;

/* Where a call puts its result or its message. The receiver takes what it needs at once. */
typedef struct TfReply {
    uint32_t version;
    uint32_t size;
    void *state;
    void (*value)(void *state, const TfValue *value);
    void (*error)(void *state, TfText message);
} TfReply;

/* "tomoflow.operator": a linear operator from `columns` numbers to `rows`. */
typedef struct TfOperatorTable {
    uint32_t version;
    uint32_t size;
    void (*shape)(void *state, size_t *rows, size_t *columns);
    /* `flags` joins TF_ADJOINT and TF_ACCUMULATE. The buffers do not overlap. */
    TfStatus (*apply)(void *state, uint32_t flags, const double *input, double *output,
                      const TfReply *reply);
} TfOperatorTable;

/* "tomoflow.map": a function from `inputs` numbers to `outputs`. */
typedef struct TfMapTable {
    uint32_t version;
    uint32_t size;
    void (*shape)(void *state, size_t *outputs, size_t *inputs);
    TfStatus (*evaluate)(void *state, const double *input, double *output, const TfReply *reply);
    /* Evaluates, and replies with the derivative there, as a handle to a linear operator.
     * Null for a map with no derivative. */
    TfStatus (*linearise)(void *state, const double *input, double *output, const TfReply *reply);
} TfMapTable;

/* "tomoflow.methods": functions of values, found by name. Solvers and norms are such objects,
 * and operators and maps offer their optional abilities this way. */
typedef struct TfMethodsTable {
    uint32_t version;
    uint32_t size;
    /* Returns TF_UNSUPPORTED for a name that it does not know. */
    TfStatus (*call)(void *state, TfText method, const TfValue *arguments, const TfReply *reply);
} TfMethodsTable;

/* What the host lends to a plugin, for the life of the process. */
typedef struct TfHost {
    uint32_t version;
    uint32_t size;
    /* Runs `task` for each index below `count` on the host's threads, and returns when all are
     * done. Calls may nest. Hold no lock across one. */
    void (*parallel_for)(size_t count, void (*task)(void *state, size_t index), void *state);
    /* True once the user has asked the run to stop. */
    bool (*cancelled)(void);
    /* The table of an optional service, or null. */
    const void *(*extension)(TfText id);
} TfHost;

/* One run of one node. Nothing in it may be used after the run returns. */
typedef struct TfCall {
    uint32_t version;
    uint32_t size;
    void *state;
    TfText node_type;
    /* A record of the parameters, with defaults filled in, and of the input ports. */
    const TfValue *arguments;
    /* A list of the warnings of the nodes upstream, as texts. */
    const TfValue *warnings;
    /* Returns an empty folder. Files left in it become output files of the run. */
    TfText (*folder)(void *state);
    void (*log)(void *state, uint32_t level, TfText message);
    void (*progress)(void *state, uint64_t done, uint64_t total, TfText message);
    /* Names a file that is about to be read and that no parameter names, for the cache. */
    void (*depends_on)(void *state, TfText path);
} TfCall;

/* A plugin. It lives as long as the process: libraries are never unloaded. */
typedef struct TfPlugin {
    uint32_t version;
    uint32_t size;
    /* JSON that declares the plugin's name, version and nodes. */
    TfText manifest;
    /* Runs a node, and replies with a record of its outputs. */
    TfStatus (*run)(const TfCall *call, const TfReply *reply);
    /* Checks a node's parameters against each other before anything runs. The call's arguments
     * hold no ports. May be null. */
    TfStatus (*check)(const TfCall *call, const TfReply *reply);
} TfPlugin;

/* The type of tomoflow_plugin_entry. */
typedef const TfPlugin *(*TfEntry)(const TfHost *host);

/* The one function that a plugin defines. It may be called more than once. */
#if defined(_WIN32)
__declspec(dllexport)
#elif defined(__GNUC__)
__attribute__((visibility("default")))
#endif
const TfPlugin *tomoflow_plugin_entry(const TfHost *host);

/* A compiler option that packs structures would break the ABI. It fails here instead. */
#define TF_ASSERT_LAYOUT(name, holds) \
    typedef char tf_layout_of_##name[sizeof(void *) != 8 || (holds) ? 1 : -1]
TF_ASSERT_LAYOUT(text, sizeof(TfText) == 16);
TF_ASSERT_LAYOUT(interface, sizeof(TfInterface) == 16);
TF_ASSERT_LAYOUT(object, sizeof(TfObject) == 16);
TF_ASSERT_LAYOUT(value, sizeof(TfValue) == 88 && offsetof(TfValue, object) == 72);
TF_ASSERT_LAYOUT(object_table, offsetof(TfObjectTable, query) == 24);
TF_ASSERT_LAYOUT(reply, offsetof(TfReply, error) == 24);
TF_ASSERT_LAYOUT(operator_table, offsetof(TfOperatorTable, apply) == 16);
TF_ASSERT_LAYOUT(map_table, offsetof(TfMapTable, linearise) == 24);
TF_ASSERT_LAYOUT(methods_table, offsetof(TfMethodsTable, call) == 8);
TF_ASSERT_LAYOUT(host, offsetof(TfHost, extension) == 24);
TF_ASSERT_LAYOUT(call, offsetof(TfCall, depends_on) == 72);
TF_ASSERT_LAYOUT(plugin, offsetof(TfPlugin, check) == 32);
struct tf_alignment_probe { char first; TfValue value; };
TF_ASSERT_LAYOUT(alignment, offsetof(struct tf_alignment_probe, value) == 8);
#undef TF_ASSERT_LAYOUT

#ifdef __cplusplus
}
#endif

#endif
