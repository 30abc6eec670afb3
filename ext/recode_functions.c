#include "recode_functions.h"

#include "recode/expansion.h"
#include "recode/recoder.h"
#include "table_function.h"

enum { DATA, PLAN, STEPS, SEED, RECODE_ARGUMENTS };

static bool is_given(sqlite3_value *value) {
    return value && sqlite3_value_type(value) != SQLITE_NULL;
}

static const char *failure_text(int code, status failure, const complaint *why) {
    return failure == STATUS_INVALID || failure == STATUS_TOO_BIG ? why->text
                                                                  : sqlite3_errstr(code);
}

static void fail_scalar(sqlite3_context *context, const sqlite_host *h, const char *name,
                        status failure, const complaint *why) {
    int code = sqlite_host_code(h, failure);
    result_failure(context, code, "%s: %s", name, failure_text(code, failure, why));
}

static int table_result(table_call *call, const char *name, status s, const complaint *why) {
    int code = sqlite_host_code(&call->host, s);
    if (s == STATUS_OK)
        return code;
    return vtab_failure(call->vtab, code, "%s: %s", name, failure_text(code, s, why));
}

static status read_bytes(sqlite3_value *value, span *bytes) {
    return value_span(value, bytes) == SQLITE_OK ? STATUS_OK : STATUS_NO_MEMORY;
}

/* Also takes 3.0 and '3', as some drivers bind every number so. */
static bool read_integer(sqlite3_value *value, sqlite3_int64 *integer) {
    numeric number = value_numeric(value);
    *integer = number.integer;
    return number.is_whole;
}

/* Recodes as the arguments say; those left out are NULL. `r` starts zeroed, and must be closed. */
static status recode(recoder *r, const host *h, sqlite3_value **arguments, complaint *why) {
    recode_request request = {.is_text = sqlite3_value_type(arguments[DATA]) != SQLITE_BLOB};
    sqlite3_int64 steps = INT64_MAX, seed = 0;
    if (is_given(arguments[STEPS]) && (!read_integer(arguments[STEPS], &steps) || steps < 0))
        return complain(why, STATUS_INVALID,
                        "steps must be a whole number from 0 up, or NULL for no limit");
    if (is_given(arguments[SEED]) && !read_integer(arguments[SEED], &seed))
        return complain(why, STATUS_INVALID, "seed must be a whole number");
    request.seed = (uint64_t)seed;
    span plan;
    if (is_given(arguments[PLAN])) {
        TRY(read_bytes(arguments[PLAN], &plan));
        request.plan = &plan;
    }
    TRY(read_bytes(arguments[DATA], &request.data));
    TRY(recoder_open(r, h, &request, why));
    return recoder_run(r, (uint64_t)steps);
}

static status check_length(const sqlite_host *h, const char *subject, uint64_t bytes,
                           complaint *why) {
    int limit = sqlite3_limit(h->db, SQLITE_LIMIT_LENGTH, -1);
    if (bytes <= (uint64_t)limit)
        return STATUS_OK;
    return complain(why, STATUS_TOO_BIG,
                    "the %s is too big: %s%llu bytes, and SQLite's length limit is %d", subject,
                    bytes == EXPANSION_HUGE ? "at least " : "", (unsigned long long)bytes, limit);
}

static void recode_function(sqlite3_context *context, int argc, sqlite3_value **argv) {
    if (!is_given(argv[DATA]))
        return;
    sqlite3_value *arguments[RECODE_ARGUMENTS] = {0};
    for (int i = 0; i < argc; i++)
        arguments[i] = argv[i];
    sqlite_host h;
    sqlite_host_open(&h, sqlite3_context_db_handle(context));
    recoder r = {0};
    complaint why;
    buffer json = {0};
    status result = recode(&r, &h.base, arguments, &why);
    if (result == STATUS_OK)
        result = recoder_write_grammar(&r, &json);
    recoder_close(&r);
    if (result == STATUS_OK)
        result = check_length(&h, "grammar", json.length, &why);
    if (result == STATUS_OK) {
        sqlite3_result_text64(context, (char *)json.bytes, json.length, sqlite3_free, SQLITE_UTF8);
    } else {
        buffer_free(&h.base, &json);
        fail_scalar(context, &h, "dynsa_recode", result, &why);
    }
    sqlite_host_close(&h);
}

/* dynsa_recode_suffixes */

typedef struct suffix_rows {
    recoder recoder;
    complaint why;
    uint32_t row;
    sqlite3_int64 rank;
} suffix_rows;

static int suffixes_start(table_call *call, void *state) {
    suffix_rows *s = state;
    if (!is_given(call->arguments[DATA]))
        return SQLITE_OK;
    status result = recode(&s->recoder, &call->host.base, call->arguments, &s->why);
    if (result == STATUS_OK)
        result = recoder_need_array(&s->recoder);
    return table_result(call, "dynsa_recode_suffixes", result, &s->why);
}

static int suffixes_next(table_call *call, void *state) {
    (void)call;
    suffix_rows *s = state;
    const linked_array *a = &s->recoder.array;
    if (s->rank == a->text.length)
        return SQLITE_DONE;
    s->row = a->rows[s->row].link[AFTER];
    s->rank++;
    return SQLITE_ROW;
}

static int suffixes_column(table_call *call, void *state, sqlite3_context *result, int column) {
    (void)call;
    const suffix_rows *s = state;
    const linked_row *row = &s->recoder.array.rows[s->row];
    sqlite3_int64 values[] = {s->rank, row->position, row->shared.lcp};
    sqlite3_result_int64(result, values[column]);
    return SQLITE_OK;
}

static void suffixes_finish(table_call *call, void *state) {
    (void)call;
    recoder_close(&((suffix_rows *)state)->recoder);
}

static const table_function suffixes_function = {
    .name = "dynsa_recode_suffixes",
    .usage = "dynsa_recode_suffixes(data [, plan [, steps [, seed]]])",
    .schema = "CREATE TABLE x(rank INTEGER, pos INTEGER, lcp INTEGER, arg_data HIDDEN, "
              "arg_plan HIDDEN, arg_steps HIDDEN, arg_seed HIDDEN)",
    .result_count = 3,
    .argument_count = RECODE_ARGUMENTS,
    .required_count = 1,
    .state_size = sizeof(suffix_rows),
    .start = suffixes_start,
    .next = suffixes_next,
    .column = suffixes_column,
    .finish = suffixes_finish,
};

/* dynsa_expand */

/* `e` starts zeroed, and must be closed. */
static status open_grammar(expansion *e, const host *h, sqlite3_value *value, complaint *why) {
    span json;
    TRY(read_bytes(value, &json));
    return expansion_open(e, h, json, why);
}

static status result_expansion(sqlite3_context *context, const sqlite_host *h, expansion *e,
                               uint32_t rule, complaint *why) {
    uint64_t size = e->rules[rule].bytes;
    TRY(check_length(h, "expansion", size, why));
    uint8_t *bytes = host_alloc(&h->base, (size_t)size, 1);
    status result = bytes ? expansion_write(e, rule, bytes) : STATUS_NO_MEMORY;
    if (result != STATUS_OK)
        host_free(&h->base, bytes);
    else if (e->grammar.type == DATA_BLOB)
        sqlite3_result_blob64(context, bytes, size, sqlite3_free);
    else
        sqlite3_result_text64(context, (char *)bytes, size, sqlite3_free, SQLITE_UTF8);
    return result;
}

static void expand_function(sqlite3_context *context, int argc, sqlite3_value **argv) {
    (void)argc;
    if (!is_given(argv[0]))
        return;
    sqlite_host h;
    sqlite_host_open(&h, sqlite3_context_db_handle(context));
    expansion e = {0};
    complaint why;
    status result = open_grammar(&e, &h.base, argv[0], &why);
    if (result == STATUS_OK)
        result = result_expansion(context, &h, &e, START_RULE, &why);
    if (result != STATUS_OK)
        fail_scalar(context, &h, "dynsa_expand", result, &why);
    expansion_close(&e);
    sqlite_host_close(&h);
}

/* dynsa_rules */

typedef struct rule_rows {
    expansion expansion;
    uint32_t rule;
} rule_rows;

static int rules_start(table_call *call, void *state) {
    rule_rows *s = state;
    if (!is_given(call->arguments[0]))
        return SQLITE_OK;
    complaint why;
    status result = open_grammar(&s->expansion, &call->host.base, call->arguments[0], &why);
    return table_result(call, "dynsa_rules", result, &why);
}

static int rules_next(table_call *call, void *state) {
    (void)call;
    rule_rows *s = state;
    return s->rule++ < s->expansion.rule_count ? SQLITE_ROW : SQLITE_DONE;
}

static int rules_column(table_call *call, void *state, sqlite3_context *result, int column) {
    enum { RULE, USES, LENGTH, TEXT };
    rule_rows *s = state;
    const rule_facts *facts = &s->expansion.rules[s->rule];
    /* A length past counting fails as its text does. */
    if (column == TEXT || (column == LENGTH && facts->symbols == EXPANSION_HUGE)) {
        complaint why;
        status written = result_expansion(result, &call->host, &s->expansion, s->rule, &why);
        return table_result(call, "dynsa_rules", written, &why);
    }
    sqlite3_int64 values[] = {
        [RULE] = s->rule, [USES] = facts->uses, [LENGTH] = (sqlite3_int64)facts->symbols};
    sqlite3_result_int64(result, values[column]);
    return SQLITE_OK;
}

static void rules_finish(table_call *call, void *state) {
    (void)call;
    expansion_close(&((rule_rows *)state)->expansion);
}

static const table_function rules_function = {
    .name = "dynsa_rules",
    .usage = "dynsa_rules(grammar)",
    .schema = "CREATE TABLE x(rule INTEGER, uses INTEGER, length INTEGER, text, "
              "arg_grammar HIDDEN)",
    .result_count = 4,
    .argument_count = 1,
    .required_count = 1,
    .state_size = sizeof(rule_rows),
    .start = rules_start,
    .next = rules_next,
    .column = rules_column,
    .finish = rules_finish,
};

int recode_functions_register(sqlite3 *db) {
    int flags = SQLITE_UTF8 | SQLITE_DETERMINISTIC | SQLITE_INNOCUOUS;
    int rc =
        sqlite3_create_function(db, "dynsa_expand", 1, flags, NULL, expand_function, NULL, NULL);
    for (int argc = 1; argc <= RECODE_ARGUMENTS && rc == SQLITE_OK; argc++)
        rc = sqlite3_create_function(db, "dynsa_recode", argc, flags, NULL, recode_function, NULL,
                                     NULL);
    if (rc == SQLITE_OK)
        rc = table_function_register(db, &suffixes_function, NULL);
    return rc == SQLITE_OK ? table_function_register(db, &rules_function, NULL) : rc;
}
