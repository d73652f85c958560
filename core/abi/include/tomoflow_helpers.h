/* Conveniences over tomoflow.h, for C99 and C++ with GCC or Clang. MIT OR Apache-2.0.
 * They are compiled into the plugin, and are no part of the ABI. */
#ifndef TOMOFLOW_HELPERS_H
#define TOMOFLOW_HELPERS_H

#include "tomoflow.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* JSON as a string literal, with no need to escape its quotes. */
#define TF_JSON(...) #__VA_ARGS__

/* Defines the entry point. `manifest` is a string literal or a char array; `check` may be NULL. */
#define TF_EXPORT_PLUGIN(manifest, run, check)                                        \
    const TfPlugin *tomoflow_plugin_entry(const TfHost *host) {                       \
        static const TfPlugin plugin = {                                              \
            TF_ABI_VERSION, sizeof(TfPlugin), {manifest, sizeof(manifest) - 1}, run, check}; \
        __atomic_store_n(tf_host_slot(), host, __ATOMIC_RELEASE);                     \
        return &plugin;                                                               \
    }

static inline const TfHost **tf_host_slot(void) {
    static const TfHost *host;
    return &host;
}

/* The host's threads and cancellation, in the source file that has TF_EXPORT_PLUGIN. */
static inline const TfHost *tf_host(void) {
    return __atomic_load_n(tf_host_slot(), __ATOMIC_ACQUIRE);
}

/* ---- Texts and errors ---- */

static inline TfText tf_text(const char *string) {
    TfText text = {string, strlen(string)};
    return text;
}

static inline bool tf_text_is(TfText text, const char *string) {
    return text.len == strlen(string) && (text.len == 0 || !memcmp(text.data, string, text.len));
}

/* Sends a message of up to 1023 bytes, as printf would write it, and returns `status`. */
__attribute__((format(printf, 3, 4))) static inline TfStatus
tf_error(const TfReply *reply, TfStatus status, const char *format, ...) {
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    reply->error(reply->state, tf_text(message));
    return status;
}

/* ---- Reading values. What is absent is a value of kind TF_NULL, never a null pointer. ---- */

static inline const TfValue *tf_null(void) {
    static const TfValue null = {TF_NULL, 0, {NULL, 0}, 0, 0.0, NULL, 0, NULL, 0, {NULL, NULL}};
    return &null;
}

/* An item of a list, or a field of a record by its position. */
static inline const TfValue *tf_item(const TfValue *list, size_t index) {
    bool found = (list->kind == TF_LIST || list->kind == TF_RECORD) && index < list->len;
    return found ? (const TfValue *)list->data + index : tf_null();
}

/* A field of a record. Dots lead into records within it: tf_get(call->arguments, "grid.x"). */
static inline const TfValue *tf_get(const TfValue *record, const char *path) {
    size_t index = 0, left = strlen(path);
    while (record->kind == TF_RECORD && index < record->len) {
        const TfValue *field = tf_item(record, index++);
        size_t len = field->name.len;
        if (len == 0 || len > left || memcmp(field->name.data, path, len)) continue;
        if (len == left) return field;
        if (path[len] == '.' && field->kind == TF_RECORD) {
            record = field;
            path += len + 1;
            left -= len + 1;
            index = 0;
        }
    }
    return tf_null();
}

/* A number, an integer or a boolean; `absent` for anything else. */
static inline double tf_number(const TfValue *value, double absent) {
    if (value->kind == TF_INTEGER || value->kind == TF_BOOL) return (double)value->integer;
    return value->kind == TF_NUMBER ? value->number : absent;
}

/* The `value->len` elements of an array of that element type, or NULL. */
static inline const void *tf_elements(const TfValue *value, uint32_t element) {
    return value->kind == TF_ARRAY && value->element == element ? value->data : NULL;
}

static inline const double *tf_doubles(const TfValue *value) {
    return (const double *)tf_elements(value, TF_F64);
}

/* A text or a path as a terminated string, which the caller frees; or NULL. */
static inline char *tf_copy_string(const TfValue *value) {
    char *string = value->kind == TF_TEXT ? (char *)calloc(value->len + 1, 1) : NULL;
    if (string && value->len) memcpy(string, value->data, value->len);
    return string;
}

/* Keeps an array or a handle past the call that lent it, until tf_release. Every array that the
 * host lends has an owner. The copy has no name and no shape, as those are only borrowed. */
static inline TfValue tf_keep(const TfValue *value) {
    TfValue kept = *value;
    if (!value->object.table) return *tf_null();
    value->object.table->retain(value->object.state);
    kept.name = tf_null()->name;
    kept.shape = NULL;
    kept.rank = 0;
    return kept;
}

static inline void tf_release(TfValue value) {
    if (value.object.table) value.object.table->release(value.object.state);
}

/* ---- Making values. They point to the caller's memory, which must last until tf_reply. ---- */

static inline TfValue tf_named(const char *name, TfValue value) {
    value.name = tf_text(name);
    return value;
}

static inline TfValue tf_make(const char *name, uint32_t kind, const void *data, size_t len) {
    TfValue value = tf_named(name, *tf_null());
    value.kind = kind;
    value.data = data;
    value.len = len;
    return value;
}

static inline TfValue tf_make_number(const char *name, double number) {
    TfValue value = tf_make(name, TF_NUMBER, NULL, 0);
    value.number = number;
    return value;
}

static inline TfValue tf_make_integer(const char *name, int64_t integer) {
    TfValue value = tf_make(name, TF_INTEGER, NULL, 0);
    value.integer = integer;
    return value;
}

static inline TfValue tf_make_text(const char *name, const char *string) {
    return tf_make(name, TF_TEXT, string, strlen(string));
}

static inline TfValue tf_make_array(const char *name, uint32_t element, const void *data,
                                    size_t len) {
    TfValue value = tf_make(name, TF_ARRAY, data, len);
    value.element = element;
    return value;
}

static inline TfValue tf_make_list(const char *name, const TfValue *items, size_t count) {
    return tf_make(name, TF_LIST, items, count);
}

static inline TfValue tf_make_record(const char *name, const TfValue *fields, size_t count) {
    return tf_make(name, TF_RECORD, fields, count);
}

/* Sends the result. The receiver takes what it needs, so free and release your own afterwards. */
static inline TfStatus tf_reply(const TfReply *reply, TfValue value) {
    reply->value(reply->state, &value);
    return TF_OK;
}

/* ---- Making handles ---- */

/* An object's functions, each of which is given `data`. Leave out those that it lacks. */
typedef struct TfCallbacks {
    void *data;
    void (*destroy)(void *data);
    /* The lengths of an operator's or a map's output and input. */
    size_t rows, columns;
    /* A linear operator: output += A input, or with `adjoint` output += A' input. */
    TfStatus (*add)(void *data, bool adjoint, const double *input, double *output,
                    const TfReply *reply);
    /* A map, and its derivative: see TfMapTable. */
    TfStatus (*evaluate)(void *data, const double *input, double *output, const TfReply *reply);
    TfStatus (*linearise)(void *data, const double *input, double *output, const TfReply *reply);
    /* Methods by name: see TfMethodsTable. */
    TfStatus (*call)(void *data, TfText method, const TfValue *arguments, const TfReply *reply);
} TfCallbacks;

typedef struct TfBox {
    size_t references;
    TfCallbacks own;
    TfMapTable map;
    TfMethodsTable methods;
} TfBox;

static inline void tf_box_retain(void *state) {
    __atomic_add_fetch(&((TfBox *)state)->references, 1, __ATOMIC_RELAXED);
}

static inline void tf_box_release(void *state) {
    TfBox *box = (TfBox *)state;
    if (__atomic_sub_fetch(&box->references, 1, __ATOMIC_ACQ_REL) > 0) return;
    if (box->own.destroy) box->own.destroy(box->own.data);
    free(box);
}

static inline void tf_box_shape(void *state, size_t *rows, size_t *columns) {
    *rows = ((TfBox *)state)->own.rows;
    *columns = ((TfBox *)state)->own.columns;
}

static inline TfStatus tf_box_apply(void *state, uint32_t flags, const double *input,
                                    double *output, const TfReply *reply) {
    const TfCallbacks *own = &((TfBox *)state)->own;
    bool adjoint = (flags & TF_ADJOINT) != 0;
    size_t len = adjoint ? own->columns : own->rows;
    if (!(flags & TF_ACCUMULATE) && len > 0) memset(output, 0, len * sizeof *output);
    return own->add(own->data, adjoint, input, output, reply);
}

static inline TfStatus tf_box_evaluate(void *state, const double *input, double *output,
                                       const TfReply *reply) {
    return ((TfBox *)state)->own.evaluate(((TfBox *)state)->own.data, input, output, reply);
}

static inline TfStatus tf_box_linearise(void *state, const double *input, double *output,
                                        const TfReply *reply) {
    return ((TfBox *)state)->own.linearise(((TfBox *)state)->own.data, input, output, reply);
}

static inline TfInterface tf_box_query(void *state, TfText id) {
    static const TfOperatorTable linear = {TF_ABI_VERSION, sizeof linear, tf_box_shape,
                                           tf_box_apply};
    TfBox *box = (TfBox *)state;
    TfInterface found = {state, NULL};
    if (box->own.add && tf_text_is(id, "tomoflow.operator")) found.table = &linear;
    if (box->own.evaluate && tf_text_is(id, "tomoflow.map")) found.table = &box->map;
    if (box->own.call && tf_text_is(id, "tomoflow.methods")) {
        found.state = box->own.data;
        found.table = &box->methods;
    }
    return found;
}

/* A handle that owns `own.data`. Reply with it, and then tf_release it. With no memory left it
 * has no object, and the receiver refuses it. */
static inline TfValue tf_make_handle(const char *name, TfCallbacks own) {
    static const TfObjectTable table = {TF_ABI_VERSION, sizeof table, tf_box_retain,
                                        tf_box_release, tf_box_query};
    TfMapTable map = {TF_ABI_VERSION, sizeof map, tf_box_shape, tf_box_evaluate,
                      own.linearise ? tf_box_linearise : NULL};
    TfBox contents = {1, own, map, {TF_ABI_VERSION, sizeof(TfMethodsTable), own.call}};
    TfValue handle = tf_make(name, TF_HANDLE, NULL, 0);
    TfBox *box = (TfBox *)malloc(sizeof *box);
    if (box) {
        *box = contents;
        handle.object.state = box;
        handle.object.table = &table;
    } else if (own.destroy) {
        own.destroy(own.data);
    }
    return handle;
}

/* ---- Using handles. A failure's message goes to `reply`, so just return the status. ---- */

static inline TfInterface tf_query(const TfValue *handle, const char *id) {
    const TfObjectTable *table = handle->object.table;
    TfInterface absent = {NULL, NULL};
    return table && table->query ? table->query(handle->object.state, tf_text(id)) : absent;
}

/* The lengths of an operator's or a map's output and input; 0 for anything else. */
static inline void tf_shape(const TfValue *handle, size_t *rows, size_t *columns) {
    TfInterface linear = tf_query(handle, "tomoflow.operator");
    TfInterface map = tf_query(handle, "tomoflow.map");
    *rows = *columns = 0;
    if (linear.table) ((const TfOperatorTable *)linear.table)->shape(linear.state, rows, columns);
    if (map.table) ((const TfMapTable *)map.table)->shape(map.state, rows, columns);
}

static inline TfStatus tf_apply(const TfValue *handle, uint32_t flags, const double *input,
                                double *output, const TfReply *reply) {
    TfInterface found = tf_query(handle, "tomoflow.operator");
    if (!found.table) return tf_error(reply, TF_FAILED, "the value is no linear operator");
    return ((const TfOperatorTable *)found.table)->apply(found.state, flags, input, output, reply);
}

/* Takes the result of a call to a handle. The value is lent: copy or tf_keep its parts. */
typedef void TfReceiver(void *data, const TfValue *value);

typedef struct TfRelay {
    TfReceiver *receive;
    void *data;
    const TfReply *errors;
} TfRelay;

static inline void tf_relay_value(void *state, const TfValue *value) {
    ((TfRelay *)state)->receive(((TfRelay *)state)->data, value);
}

static inline void tf_relay_error(void *state, TfText message) {
    ((TfRelay *)state)->errors->error(((TfRelay *)state)->errors->state, message);
}

static inline void tf_receive_kept(void *kept, const TfValue *value) {
    *(TfValue *)kept = tf_keep(value);
}

/* Evaluates a map. Unless `derivative` is NULL, it gets an operator that the caller releases. */
static inline TfStatus tf_evaluate(const TfValue *handle, const double *input, double *output,
                                   TfValue *derivative, const TfReply *reply) {
    TfInterface found = tf_query(handle, "tomoflow.map");
    const TfMapTable *map = (const TfMapTable *)found.table;
    TfRelay relay = {tf_receive_kept, derivative, reply};
    TfReply inner = {TF_ABI_VERSION, sizeof inner, &relay, tf_relay_value, tf_relay_error};
    if (derivative) *derivative = *tf_null();
    if (!map) return tf_error(reply, TF_FAILED, "the value is no map");
    if (!derivative) return map->evaluate(found.state, input, output, reply);
    if (!map->linearise) return tf_error(reply, TF_BAD_INPUT, "the map has no derivative");
    return map->linearise(found.state, input, output, &inner);
}

/* Calls a method, and gives its result to `receive`. TF_UNSUPPORTED if there is none such. */
static inline TfStatus tf_call(const TfValue *handle, const char *method, TfValue arguments,
                               TfReceiver *receive, void *data, const TfReply *reply) {
    TfInterface found = tf_query(handle, "tomoflow.methods");
    const TfMethodsTable *methods = (const TfMethodsTable *)found.table;
    TfRelay relay = {receive, data, reply};
    TfReply inner = {TF_ABI_VERSION, sizeof inner, &relay, tf_relay_value, tf_relay_error};
    if (!methods || !methods->call) return TF_UNSUPPORTED;
    return methods->call(found.state, tf_text(method), &arguments, &inner);
}

#endif
