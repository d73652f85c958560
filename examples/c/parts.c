/* A step rule, an objective with a named field, and a misfit on gathers.
 *
 *     tomoflow plugin new parts --lang c && cp parts.c parts/plugin.c && make -C parts
 */
#include "tomoflow_inverse.h"

#include <math.h>

static const char manifest[] = TF_JSON({
    "name": "parts", "version": "0.1.0",
    "nodes": [{
        "type": "parts.conjugate", "help": "Proposes Polak-Ribiere conjugate directions.",
        "outputs": [{"name": "rule", "type": "step-rule", "help": "For solve.descent."}],
        "examples": [{}]
    }, {
        "type": "parts.uniform", "help": "Fits the model to one velocity.",
        "inputs": [{"name": "grid", "type": "grid", "help": "Where slowness is given."}],
        "params": [{"name": "velocity", "type": "number", "unit": "m/s", "above": 0,
                    "help": "The velocity, which is known to 1 %."}],
        "outputs": [{"name": "objective", "type": "objective", "lacks": ["residuals"],
                     "help": "The sum of the squared relative differences, over their error."}],
        "examples": [{"params": {"velocity": 1500}}]
    }, {
        "type": "parts.log-cosh", "help": "Sums ln cosh of the weighted differences.",
        "outputs": [{"name": "misfit", "type": "misfit", "help": "The misfit."}],
        "examples": [{}]
    }]
});

/* d = -P g + beta d0, with beta = max(0, y'P g / g0'P g0), for the last direction d0 and the change
 * y = g - g0 in the gradient. The rule keeps no state: the driver hands `memory` back at the next
 * step, and puts it in checkpoints. */
static TfStatus propose(void *data, TfText method, const TfValue *position, const TfReply *reply) {
    (void)data;
    if (!tf_text_is(method, "propose")) return TF_UNSUPPORTED;
    size_t len = tf_get(position, "gradient")->len;
    const double *gradient = tf_doubles(tf_get(position, "gradient"));
    const double *previous = tf_doubles(tf_get(position, "memory.direction"));
    const double *change = tf_doubles(tf_get(position, "last.gradient_change"));
    double *direction = calloc(len + 1, sizeof *direction), size = 0, beta = 0;
    if (!direction) return tf_error(reply, TF_FAILED, "out of memory");
    TfStatus status = tf_apply(tf_get(position, "preconditioner"), 0, gradient, direction, reply);
    if (status == TF_OK) {
        for (size_t i = 0; i < len; i++) size += gradient[i] * direction[i];
        for (size_t i = 0; change && i < len; i++) beta += change[i] * direction[i];
        beta = fmax(0, beta / tf_number(tf_get(position, "memory.size"), 1));
        for (size_t i = 0; i < len; i++) {
            direction[i] = (previous ? beta * previous[i] : 0) - direction[i];
        }
        TfValue memory[] = {tf_make_array("direction", TF_F64, direction, len),
                            tf_make_number("size", size)};
        tf_reply_proposal(reply, direction, len, 0, tf_make_record("", memory, 2));
    }
    free(direction);
    return status;
}

typedef struct {
    size_t nodes;
    double slowness;
} Uniform;

static TfStatus uniform(void *data, TfText method, const TfValue *model, const TfReply *reply) {
    const Uniform *own = data;
    if (tf_text_is(method, "inputs")) return tf_reply(reply, tf_make_integer("", own->nodes));
    if (tf_text_is(method, "fields")) {
        TfField slowness = {"slowness", "s/m", own->nodes, &own->slowness, 1};
        return tf_reply_fields(reply, &slowness, 1, NULL, 0);
    }
    bool derive = tf_text_is(method, "gradient");
    if (!derive && !tf_text_is(method, "value")) return TF_UNSUPPORTED;
    const double *slowness = tf_doubles(model), error = 0.01 * own->slowness;
    if (!slowness || model->len != own->nodes) return tf_error(reply, TF_FAILED, "wrong length");
    double *gradient = calloc(own->nodes, sizeof *gradient);
    if (!gradient) return tf_error(reply, TF_FAILED, "out of memory");
    TfEvaluation found = {.gradient = derive ? gradient : NULL, .inputs = own->nodes, .count = own->nodes};
    for (size_t node = 0; node < own->nodes; node++) {
        double residual = slowness[node] - own->slowness;
        found.squares += residual * residual;
        gradient[node] = 2 * residual / (error * error);
    }
    found.value = found.squares / (error * error);
    tf_reply_evaluation(reply, found);
    free(gradient);
    return TF_OK;
}

static TfStatus compare(void *data, TfText method, const TfValue *argument, const TfReply *reply) {
    (void)data;
    if (!tf_text_is(method, "compare")) return TF_UNSUPPORTED;
    TfGather gather = tf_gather(argument);
    size_t len = gather.traces * gather.samples;
    double *source = calloc(len + 1, sizeof *source), value = 0;
    if (!source) return tf_error(reply, TF_FAILED, "out of memory");
    for (size_t i = 0; i < len; i++) {
        double weight = gather.weights ? gather.weights[i] : 1;
        double r = weight * (gather.predicted[i] - gather.observed[i]);
        value += fabs(r) + log1p(exp(-2 * fabs(r))) - log(2); /* cosh itself would overflow */
        source[i] = weight * tanh(r);
    }
    tf_reply_comparison(reply, &gather, value, source);
    free(source);
    return TF_OK;
}

static TfStatus run(const TfCall *call, const TfReply *reply) {
    TfValue output;
    if (tf_text_is(call->node_type, "parts.conjugate")) {
        output = tf_make_handle("rule", (TfCallbacks){.call = propose});
    } else if (tf_text_is(call->node_type, "parts.log-cosh")) {
        output = tf_make_handle("misfit", (TfCallbacks){.call = compare});
    } else {
        const TfValue *grid = tf_get(call->arguments, "grid");
        Uniform *own = malloc(sizeof *own);
        if (!own) return tf_error(reply, TF_FAILED, "out of memory");
        own->nodes = tf_get(grid, "top")->len * tf_get(grid, "depth")->len;
        own->slowness = 1 / tf_number(tf_get(call->arguments, "velocity"), 1);
        output = tf_make_handle("objective", (TfCallbacks){.data = own, .destroy = free, .call = uniform});
    }
    tf_reply(reply, tf_make_record("", &output, 1));
    tf_release(output);
    return TF_OK;
}

TF_EXPORT_PLUGIN(manifest, run, NULL)
