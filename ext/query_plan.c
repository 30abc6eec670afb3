/* A plan depends on the statement alone, not on bound values or on the index's present size. So it
 * is made once, and stays good as the table grows. Which pattern leads, and whether the others are
 * listed or tested, is decided at each run, from true counts: see search_run.h. */
#include "query_plan.h"

#include <string.h>

#include "text/utf8.h"

/* In SQLite's unit, about 15 ns: it charges 3 for a row of a scan and 20 for a look-up by rowid. */
enum {
    ASSUMED_ROWS = 1 << 20, /* as SQLite assumes of any table that was not analyzed */
    ASSUMED_IN_VALUES = 25, /* likewise */
    ASSUMED_MATCHES = 25,
    COST_SEARCH = 200,
    COST_LISTED_ROW = 3,
    COST_READ_ROW = 40,
    COST_TEST_ROW = 60,
    /* A pattern that the index is not told of is tested row by row, and not marked or ranked. */
    UNSEEN_PATTERN_FACTOR = 1000000,
    VERSION_WITH_IN = 3038000 /* sqlite3_vtab_in() and sqlite3_vtab_rhs_value() */
};

static const char *const step_words[] = {
    [STEP_WORDS] = "words", [STEP_PATTERN] = "pattern", [STEP_IN] = "in",
    [STEP_MATCH] = "match", [STEP_LIKE] = "like",       [STEP_GLOB] = "glob",
    [STEP_ROWID] = "rowid", [STEP_KEY] = "key",         [STEP_FROM] = "from",
    [STEP_TO] = "to"};

typedef struct planner {
    table *table;
    sqlite3_index_info *info;
    sqlite3_str *text;
    int arguments;
    int patterns;   /* those that narrow the search */
    double matches; /* the rows expected of the rarest */
    double lookups; /* 0 unless rows are looked up by rowid or key */
    int bounds;
    bool has_unseen_pattern;
    bool leads_join;
} planner;

static int hidden_of(const table *t, int column) {
    return column - t->options.column_count;
}

static bool is_user_column(const table *t, int column) {
    return column >= 0 && hidden_of(t, column) < 0;
}

/* Nothing is known of the key until its collation is. */
static bool is_rowid(table *t, int column) {
    return column < 0 ||
           (hidden_of(t, column) == HIDDEN_KEY && table_key_collation(t) && table_key_is_id(t));
}

static bool is_in_list(sqlite3_index_info *info, int i) {
    return sqlite3_libversion_number() >= VERSION_WITH_IN && sqlite3_vtab_in(info, i, -1);
}

/* Keys that are equal in BINARY are equal in any collation, so the key's own index finds them. */
static bool key_index_serves(const planner *p, int i) {
    const char *collation = sqlite3_vtab_collation(p->info, i);
    return sqlite3_stricmp(collation, "BINARY") == 0 ||
           sqlite3_stricmp(collation, table_key_collation(p->table)) == 0;
}

static plan_step step_of_equality(const planner *p, int i) {
    int column = p->info->aConstraint[i].iColumn;
    if (is_rowid(p->table, column))
        return STEP_ROWID;
    switch (hidden_of(p->table, column)) {
    case HIDDEN_SELF:
        return is_in_list(p->info, i) ? STEP_IN : STEP_PATTERN;
    case HIDDEN_MODE:
        return STEP_WORDS;
    case HIDDEN_KEY:
        return key_index_serves(p, i) ? STEP_KEY : STEP_END;
    default:
        return STEP_END;
    }
}

/* STEP_END for a constraint that is left to SQLite. */
static plan_step step_of(const planner *p, int i) {
    table *t = p->table;
    int column = p->info->aConstraint[i].iColumn;
    bool indexed = is_user_column(t, column) && !t->options.columns[column].unindexed;
    switch (p->info->aConstraint[i].op) {
    case SQLITE_INDEX_CONSTRAINT_MATCH:
        return is_user_column(t, column) || hidden_of(t, column) == HIDDEN_SELF ? STEP_MATCH
                                                                                : STEP_END;
    case SQLITE_INDEX_CONSTRAINT_LIKE:
        return indexed ? STEP_LIKE : STEP_END;
    case SQLITE_INDEX_CONSTRAINT_GLOB:
        return indexed ? STEP_GLOB : STEP_END;
    case SQLITE_INDEX_CONSTRAINT_EQ:
        return step_of_equality(p, i);
    case SQLITE_INDEX_CONSTRAINT_GT:
    case SQLITE_INDEX_CONSTRAINT_GE:
        return is_rowid(t, column) ? STEP_FROM : STEP_END;
    case SQLITE_INDEX_CONSTRAINT_LT:
    case SQLITE_INDEX_CONSTRAINT_LE:
        return is_rowid(t, column) ? STEP_TO : STEP_END;
    default:
        return STEP_END;
    }
}

static bool uses_hidden(const planner *p, hidden_column which) {
    return p->info->colUsed >> MIN(p->table->options.column_count + (int)which, 63) & 1;
}

/* A short literal promises many rows. Marks and rank need the index to see every MATCH, though, so
 * a query that may use them never makes one look dearer than another. */
static double expected_matches(const planner *p, int i, plan_step step) {
    sqlite3_value *literal = NULL;
    span text;
    if (sqlite3_libversion_number() < VERSION_WITH_IN || uses_hidden(p, HIDDEN_SELF) ||
        uses_hidden(p, HIDDEN_RANK) || sqlite3_vtab_rhs_value(p->info, i, &literal) != SQLITE_OK ||
        sqlite3_value_type(literal) != SQLITE_TEXT || value_span(literal, &text) != SQLITE_OK)
        return ASSUMED_MATCHES;
    const char *wildcards = step == STEP_LIKE ? "%_" : step == STEP_GLOB ? "*?" : "";
    double matches = ASSUMED_ROWS;
    for (size_t at = 0; at < text.length && matches > ASSUMED_MATCHES; at = utf8_next(text, at))
        if (!strchr(wildcards, text.bytes[at]))
            matches /= text.bytes[at] < 0x80 ? 32 : 256;
    return MAX(matches, ASSUMED_MATCHES);
}

static void take(planner *p, int i, plan_step step) {
    sqlite3_index_info *info = p->info;
    int column = info->aConstraint[i].iColumn;
    sqlite3_str_appendf(p->text, p->arguments ? " %s" : "%s", step_words[step]);
    if (is_user_column(p->table, column))
        sqlite3_str_appendf(p->text, ":%d", column);
    info->aConstraintUsage[i].argvIndex = ++p->arguments;
    info->aConstraintUsage[i].omit =
        step == STEP_WORDS || step == STEP_PATTERN || step == STEP_IN || step == STEP_MATCH;
    if (step == STEP_IN)
        sqlite3_vtab_in(info, i, 1);
    if (step == STEP_ROWID || step == STEP_KEY) {
        p->lookups = is_in_list(info, i) ? ASSUMED_IN_VALUES : 1;
    } else if (step == STEP_FROM || step == STEP_TO) {
        p->bounds++;
    } else if (step != STEP_WORDS) {
        double matches = expected_matches(p, i, step);
        p->matches = MIN(p->matches, matches);
        p->patterns++;
    }
}

static int take_all(planner *p, plan_step step) {
    for (int i = 0; i < p->info->nConstraint; i++) {
        if (step_of(p, i) != step)
            continue;
        if (p->info->aConstraint[i].usable) {
            if (p->lookups == 0 || (step != STEP_ROWID && step != STEP_KEY))
                take(p, i, step);
        } else if (step == STEP_ROWID || step == STEP_KEY) {
            p->leads_join = true;
        } else if (step == STEP_MATCH) {
            p->has_unseen_pattern = true;
        } else if (step == STEP_WORDS || step == STEP_PATTERN || step == STEP_IN) {
            return SQLITE_CONSTRAINT; /* SQLite cannot test these by itself */
        }
    }
    return SQLITE_OK;
}

static void set_cost(const planner *p) {
    double rows, cost;
    if (p->lookups > 0) {
        rows = p->lookups;
        cost = rows * (COST_READ_ROW + (p->patterns ? COST_TEST_ROW : 0));
    } else if (p->patterns > 0) {
        rows = p->matches;
        cost = COST_SEARCH + rows * COST_LISTED_ROW;
    } else {
        rows = ASSUMED_ROWS >> 2 * MIN(p->bounds, 2);
        cost = rows * COST_READ_ROW;
    }
    /* Of two plans that differ by a pattern or a bound, the one that has it must win. */
    cost *= 0.75 + 0.25 / MAX(p->patterns + p->bounds, 1);
    p->info->estimatedRows = (sqlite3_int64)rows;
    p->info->estimatedCost = p->has_unseen_pattern ? cost * UNSEEN_PATTERN_FACTOR : cost;
}

static void set_order(const planner *p) {
    sqlite3_index_info *info = p->info;
    info->idxNum = p->leads_join ? ORDER_NEARBY : ORDER_ANY;
    if (info->nOrderBy == 0 || !is_rowid(p->table, info->aOrderBy[0].iColumn))
        return;
    info->idxNum = info->aOrderBy[0].desc ? ORDER_DESCENDING : ORDER_ASCENDING;
    info->orderByConsumed = true;
}

static bool matches_on_rank(const table *t, const sqlite3_index_info *info) {
    for (int i = 0; i < info->nConstraint; i++)
        if (info->aConstraint[i].op == SQLITE_INDEX_CONSTRAINT_MATCH &&
            hidden_of(t, info->aConstraint[i].iColumn) == HIDDEN_RANK)
            return true;
    return false;
}

int plan_best_index(sqlite3_vtab *vtab, sqlite3_index_info *info) {
    static const plan_step steps[] = {STEP_WORDS, STEP_PATTERN, STEP_IN,  STEP_MATCH, STEP_LIKE,
                                      STEP_GLOB,  STEP_ROWID,   STEP_KEY, STEP_FROM,  STEP_TO};
    table *t = (table *)vtab;
    if (matches_on_rank(t, info))
        return vtab_failure(vtab, SQLITE_ERROR,
                            "%s: rank takes no MATCH; it is always BM25, so just ORDER BY rank",
                            t->name);
    planner p = {.table = t, .info = info, .text = sqlite3_str_new(NULL), .matches = ASSUMED_ROWS};
    int rc = SQLITE_OK;
    for (size_t i = 0; i < COUNT_OF(steps) && rc == SQLITE_OK; i++)
        rc = take_all(&p, steps[i]);
    if (p.arguments == 0)
        sqlite3_str_appendall(p.text, "all");
    char *text = sqlite3_str_finish(p.text);
    if (rc != SQLITE_OK || !text) {
        sqlite3_free(text);
        return rc != SQLITE_OK ? rc : SQLITE_NOMEM;
    }
    info->idxStr = text;
    info->needToFreeIdxStr = true;
    set_cost(&p);
    set_order(&p);
    return SQLITE_OK;
}

plan_step plan_next_step(const char **text, int *column) {
    const char *at = *text;
    plan_step step = (plan_step)*at;
    while (*at >= 'a')
        at++;
    *column = INDEX_ANY_COLUMN;
    if (*at == ':')
        for (*column = 0, at++; *at >= '0'; at++)
            *column = *column * 10 + (*at - '0');
    *text = *at ? at + 1 : at;
    return step;
}
