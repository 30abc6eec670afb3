#include "sqlite_host.h"

#include <stdarg.h>
#include <string.h>

static void *resize(void *context, void *block, size_t size) {
    (void)context;
    return sqlite3_realloc64(block, size);
}

static void release(void *context, void *block) {
    (void)context;
    sqlite3_free(block);
}

/* SQLite 3.40 has no sqlite3_is_interrupted(); running any statement tells, and also drives the
 * progress handler. */
static bool interrupted(void *context) {
    sqlite_host *h = context;
    int rc = h->probe ? SQLITE_OK : sqlite3_prepare_v2(h->db, "SELECT 1", -1, &h->probe, NULL);
    if (rc == SQLITE_OK) {
        sqlite3_step(h->probe);
        rc = sqlite3_reset(h->probe);
    }
    h->probe_error = rc;
    return rc == SQLITE_INTERRUPT || rc == SQLITE_NOMEM;
}

void sqlite_host_open(sqlite_host *h, sqlite3 *db) {
    *h = (sqlite_host){.base = {resize, release, interrupted, h}, .db = db};
}

void sqlite_host_close(sqlite_host *h) {
    sqlite3_finalize(h->probe);
    h->probe = NULL;
}

int sqlite_host_code(const sqlite_host *h, status s) {
    switch (s) {
    case STATUS_OK:
        return SQLITE_OK;
    case STATUS_NO_MEMORY:
        return SQLITE_NOMEM;
    case STATUS_INTERRUPTED:
        return h->probe_error == SQLITE_NOMEM ? SQLITE_NOMEM : SQLITE_INTERRUPT;
    case STATUS_CORRUPT:
        return SQLITE_CORRUPT_VTAB;
    case STATUS_TOO_BIG:
        return SQLITE_TOOBIG;
    default:
        return SQLITE_ERROR;
    }
}

int value_span(sqlite3_value *value, span *out) {
    int type = sqlite3_value_type(value);
    out->bytes = type == SQLITE_BLOB ? sqlite3_value_blob(value) : sqlite3_value_text(value);
    out->length = (size_t)sqlite3_value_bytes(value);
    bool may_be_null = type == SQLITE_NULL || (type == SQLITE_BLOB && out->length == 0);
    /* A failed conversion turns the value into NULL. */
    if (!out->bytes && (!may_be_null || sqlite3_value_type(value) != type)) {
        out->length = 0;
        return SQLITE_NOMEM;
    }
    return SQLITE_OK;
}

/* By SQLite's rules for numeric affinity. `text` ends with a NUL, at `end`. */
static int type_spelled(const char *text, const char *end) {
    static const char spaces[] = " \t\n\v\f\r", decimal[] = "0123456789";
    int type = SQLITE_INTEGER;
    text += strspn(text, spaces);
    text += *text == '+' || *text == '-';
    size_t whole = strspn(text, decimal), fraction = 0, exponent = 1;
    text += whole;
    if (*text == '.') {
        type = SQLITE_FLOAT;
        fraction = strspn(++text, decimal);
        text += fraction;
    }
    if (*text == 'e' || *text == 'E') {
        type = SQLITE_FLOAT;
        text += 1 + (text[1] == '+' || text[1] == '-');
        exponent = strspn(text, decimal);
        text += exponent;
    }
    return whole + fraction && exponent && text + strspn(text, spaces) == end ? type : SQLITE_TEXT;
}

numeric value_numeric(sqlite3_value *value) {
    numeric n = {.type = sqlite3_value_type(value)};
    if (n.type == SQLITE_TEXT) {
        const char *text = (const char *)sqlite3_value_text(value);
        n.type = text ? type_spelled(text, text + sqlite3_value_bytes(value)) : 0;
    }
    if (n.type != SQLITE_INTEGER && n.type != SQLITE_FLOAT)
        return n;
    n.real = sqlite3_value_double(value);
    if (n.real > 0x1p63 || n.real < -0x1p63)
        n.type = SQLITE_FLOAT;
    if (n.type == SQLITE_INTEGER)
        n.integer = sqlite3_value_int64(value);
    else
        n.integer = n.real >= 0x1p63 ? INT64_MAX : (int64_t)MAX(n.real, -0x1p63);
    n.is_whole = n.type == SQLITE_INTEGER || (double)n.integer == n.real;
    return n;
}

void result_failure(sqlite3_context *context, int code, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *message = code == SQLITE_NOMEM ? NULL : sqlite3_vmprintf(format, arguments);
    va_end(arguments);
    if (!message) {
        sqlite3_result_error_nomem(context);
        return;
    }
    sqlite3_result_error(context, message, -1);
    sqlite3_result_error_code(context, code);
    sqlite3_free(message);
}

int vtab_failure(sqlite3_vtab *vtab, int code, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *message = code == SQLITE_NOMEM ? NULL : sqlite3_vmprintf(format, arguments);
    va_end(arguments);
    sqlite3_free(vtab->zErrMsg);
    vtab->zErrMsg = message;
    return message ? code : SQLITE_NOMEM;
}
