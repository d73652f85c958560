/* Objectives, misfits, step rules and named fields. MIT OR Apache-2.0.
 *
 * Each is a set of methods of a handle: give tf_make_handle a `call`, choose in it by
 * tf_text_is(method, "..."), and return TF_UNSUPPORTED for any other name. The functions below read
 * those methods' arguments and send their replies. Arrays are copied before a reply returns. */
#ifndef TOMOFLOW_INVERSE_H
#define TOMOFLOW_INVERSE_H

#include "tomoflow_helpers.h"

/* ---- Named fields: the optional method "fields" of a map or an objective ---- */

/* A run of `len` values; `unit` may be "". Tests evaluate at `typical`, which holds one value for
 * all or one for each, or is NULL. */
typedef struct TfField {
    const char *name, *unit;
    size_t len;
    const double *typical;
    size_t typical_len;
} TfField;

/* The reply to "fields". A side with no fields is not stated. */
static inline TfStatus tf_reply_fields(const TfReply *reply, const TfField *inputs, size_t input_count,
                                       const TfField *outputs, size_t output_count) {
    size_t count = input_count + output_count;
    TfValue *records = (TfValue *)calloc(5 * count + 1, sizeof *records);
    if (!records) return tf_error(reply, TF_FAILED, "out of memory");
    for (size_t index = 0; index < count; index++) {
        const TfField *field = index < input_count ? &inputs[index] : &outputs[index - input_count];
        TfValue *parts = records + count + 4 * index;
        parts[0] = tf_make_text("name", field->name);
        parts[1] = tf_make_text("unit", field->unit);
        parts[2] = tf_make_integer("len", (int64_t)field->len);
        parts[3] = tf_make_array("typical", TF_F64, field->typical, field->typical_len);
        records[index] = tf_make_record("", parts, field->typical ? 4 : 3);
    }
    TfValue sides[] = {tf_make_list("inputs", records, input_count),
                       tf_make_list("outputs", records + input_count, output_count)};
    tf_reply(reply, tf_make_record("", sides, 2));
    free(records);
    return TF_OK;
}

/* ---- Objectives: the port type "objective" ----
 *
 * Method          Argument          Reply
 * "inputs"                          The number of the model's values, an integer
 * "value"         The values, f64   tf_reply_evaluation
 * "gradient"      The values        tf_reply_evaluation, with the gradient
 * Optional:
 * "gauss-newton"  The values        A symmetric operator with no negative eigenvalue
 * "diagonal"      The values        That operator's diagonal or an estimate of it, f64
 * "share"         `index`, `count`  The objective of one rank's data; the shares add up to the whole
 * "fields"                          tf_reply_fields
 *
 * Declare the output with "lacks": ["residuals"]. */

typedef struct TfEvaluation {
    /* Infinite where the model is impossible. */
    double value;
    /* The derivative with respect to each of the `inputs` values; NULL for "value". */
    const double *gradient;
    size_t inputs;
    /* The number of data, so that value / count stands for chi squared, and the sum of their
     * squared residuals in their own unit. An objective with a count of 0 is taken for a prior. */
    size_t count;
    double squares;
} TfEvaluation;

static inline TfStatus tf_reply_evaluation(const TfReply *reply, TfEvaluation found) {
    TfValue fields[4] = {tf_make_number("value", found.value)};
    size_t len = 1;
    if (found.gradient) fields[len++] = tf_make_array("gradient", TF_F64, found.gradient, found.inputs);
    if (found.count) {
        fields[len++] = tf_make_integer("count", (int64_t)found.count);
        fields[len++] = tf_make_number("squares", found.squares);
    }
    return tf_reply(reply, tf_make_record("", fields, len));
}

/* ---- Misfits on gathers: the port type "misfit", with the method "compare" ---- */

/* Each array is trace by sample. */
typedef struct TfGather {
    size_t traces, samples;
    /* The time between samples, in seconds. */
    double interval;
    const double *observed, *predicted;
    /* A factor on each sample of both; NULL stands for 1. */
    const double *weights;
} TfGather;

/* The argument of "compare". Anything else gives a gather of no traces. */
static inline TfGather tf_gather(const TfValue *argument) {
    const TfValue *observed = tf_get(argument, "observed");
    TfGather gather = {0, 0, tf_number(tf_get(argument, "interval"), 0), tf_doubles(observed),
                       tf_doubles(tf_get(argument, "predicted")),
                       tf_doubles(tf_get(argument, "weights"))};
    if (gather.observed && gather.predicted && observed->rank == 2) {
        gather.traces = observed->shape[0];
        gather.samples = observed->shape[1];
    }
    return gather;
}

/* The adjoint source is the derivative of the value with respect to each predicted sample. */
static inline TfStatus tf_reply_comparison(const TfReply *reply, const TfGather *gather,
                                           double value, const double *adjoint_source) {
    size_t shape[] = {gather->traces, gather->samples};
    TfValue fields[] = {tf_make_number("value", value),
                        tf_make_array("adjoint_source", TF_F64, adjoint_source, shape[0] * shape[1])};
    fields[1].shape = shape;
    fields[1].rank = 2;
    return tf_reply(reply, tf_make_record("", fields, 2));
}

/* ---- Step rules: the port type "step-rule", with the method "propose" ----
 *
 * The node solve.descent runs a rule, with the bounds, the line search, stopping and checkpoints.
 * The argument is a record:
 *
 * parameters, gradient, free, diagonal  f64, one for each unknown. `free` and `gradient` are 0
 *                                       where a bound holds the unknown
 * preconditioner, hessian               Operators, for tf_apply
 * weight                                The weight on the regularisers
 * last                                  `step`, `gradient_change`, `penalty_gradient_change`;
 *                                       null at the start, and after a step that failed
 * memory                                What the last proposal gave to keep; null when `last` is */

/* `length` is the multiple of the direction to try first, or 0 to have one estimated. `memory` is
 * any value with no handle in it, such as *tf_null(). */
static inline TfStatus tf_reply_proposal(const TfReply *reply, const double *direction, size_t len,
                                         double length, TfValue memory) {
    TfValue fields[] = {tf_make_array("direction", TF_F64, direction, len),
                        tf_named("memory", memory), tf_make_number("length", length)};
    return tf_reply(reply, tf_make_record("", fields, length == 0 ? 2 : 3));
}

#endif
