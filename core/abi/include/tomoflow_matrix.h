/* A sparse matrix, built row by row, as a linear operator. MIT OR Apache-2.0.
 *
 *     TfMatrix *matrix = tf_matrix_new(rows, columns);
 *     for each row: { tf_matrix_add(matrix, column, value); ...; tf_matrix_end_row(matrix); }
 *     TfValue handle = tf_make_matrix("operator", matrix);
 *
 * Running out of memory or past the matrix's shape is remembered, and the receiver then refuses
 * the handle, so no step needs a check of its own.
 */
#ifndef TOMOFLOW_MATRIX_H
#define TOMOFLOW_MATRIX_H

#include "tomoflow_helpers.h"

typedef struct TfMatrix {
    size_t rows, columns, row, entries, capacity;
    int64_t *row_starts;
    uint32_t *indices;
    double *values;
    size_t *latest; /* For each column, one past its latest entry. */
    bool failed;
} TfMatrix;

static inline void tf_matrix_free(void *data) {
    TfMatrix *matrix = (TfMatrix *)data;
    if (!matrix) return;
    free(matrix->row_starts);
    free(matrix->indices);
    free(matrix->values);
    free(matrix->latest);
    free(matrix);
}

static inline TfMatrix *tf_matrix_new(size_t rows, size_t columns) {
    TfMatrix *matrix = (TfMatrix *)calloc(1, sizeof *matrix);
    if (!matrix) return NULL;
    matrix->rows = rows;
    matrix->columns = columns;
    matrix->row_starts = (int64_t *)calloc(rows + 1, sizeof(int64_t));
    matrix->latest = (size_t *)calloc(columns + 1, sizeof(size_t));
    matrix->failed = !matrix->row_starts || !matrix->latest || columns > UINT32_MAX;
    return matrix;
}

static inline bool tf_matrix_grow(TfMatrix *matrix) {
    size_t capacity = 2 * matrix->capacity + 1024;
    void *indices = realloc(matrix->indices, capacity * sizeof(uint32_t));
    void *values = realloc(matrix->values, capacity * sizeof(double));
    if (indices) matrix->indices = (uint32_t *)indices;
    if (values) matrix->values = (double *)values;
    if (indices && values) matrix->capacity = capacity;
    return indices && values;
}

/* Adds to an entry of the current row. A column may be given many times. */
static inline void tf_matrix_add(TfMatrix *matrix, size_t column, double value) {
    if (!matrix || matrix->failed) return;
    matrix->failed = column >= matrix->columns || matrix->row == matrix->rows ||
                     (matrix->entries == matrix->capacity && !tf_matrix_grow(matrix));
    if (matrix->failed) return;
    if (matrix->latest[column] <= (size_t)matrix->row_starts[matrix->row]) {
        matrix->indices[matrix->entries] = (uint32_t)column;
        matrix->values[matrix->entries] = 0.0;
        matrix->latest[column] = ++matrix->entries;
    }
    matrix->values[matrix->latest[column] - 1] += value;
}

static inline void tf_matrix_end_row(TfMatrix *matrix) {
    if (!matrix || matrix->failed) return;
    matrix->failed = matrix->row == matrix->rows;
    if (!matrix->failed) matrix->row_starts[++matrix->row] = (int64_t)matrix->entries;
}

static inline TfStatus tf_matrix_product(void *data, bool adjoint, const double *input,
                                         double *output, const TfReply *reply) {
    const TfMatrix *matrix = (const TfMatrix *)data;
    (void)reply;
    for (size_t row = 0; row < matrix->rows; row++) {
        for (int64_t at = matrix->row_starts[row]; at < matrix->row_starts[row + 1]; at++) {
            if (adjoint) output[matrix->indices[at]] += matrix->values[at] * input[row];
            else output[row] += matrix->values[at] * input[matrix->indices[at]];
        }
    }
    return TF_OK;
}

/* The method "matrix", which lets an optimiser scale and combine the entries themselves. */
static inline TfStatus tf_matrix_call(void *data, TfText method, const TfValue *arguments,
                                      const TfReply *reply) {
    const TfMatrix *matrix = (const TfMatrix *)data;
    TfValue fields[] = {
        tf_make_integer("columns", (int64_t)matrix->columns),
        tf_make_array("row_starts", TF_I64, matrix->row_starts, matrix->rows + 1),
        tf_make_array("indices", TF_U32, matrix->indices, matrix->entries),
        tf_make_array("values", TF_F64, matrix->values, matrix->entries),
    };
    (void)arguments;
    if (!tf_text_is(method, "matrix")) return TF_UNSUPPORTED;
    return tf_reply(reply, tf_make_record("", fields, 4));
}

/* A handle that owns the matrix, all of whose rows are ended. Reply with it, then release it. */
static inline TfValue tf_make_matrix(const char *name, TfMatrix *matrix) {
    if (matrix && !matrix->failed && matrix->row == matrix->rows) {
        TfCallbacks own = {matrix, tf_matrix_free, matrix->rows, matrix->columns,
                           tf_matrix_product, NULL, NULL, tf_matrix_call};
        return tf_make_handle(name, own);
    }
    tf_matrix_free(matrix);
    return tf_make(name, TF_HANDLE, NULL, 0);
}

#endif
