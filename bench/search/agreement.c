#include "agreement.h"

#include "../common/measure.h"
#include "report.h"

#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

static bool is_ascii(const char *text) {
    while (*text && (uint8_t)*text < 0x80)
        text++;
    return !*text;
}

static utf8proc_int32_t without_dot_above_i(utf8proc_int32_t character, void *unused) {
    (void)unused;
    return character == 0x130 ? 'i' : character;
}

/* fold=case, worked out without dynsa's own code. */
static char *folded(const char *text) {
    utf8proc_uint8_t *output = NULL;
    utf8proc_map_custom((const utf8proc_uint8_t *)text, 0, &output,
                        UTF8PROC_NULLTERM | UTF8PROC_CASEFOLD | UTF8PROC_COMPOSE | UTF8PROC_STABLE,
                        without_dot_above_i, NULL);
    return allocated(output);
}

static bool folding_explains(sqlite3 *db, int64_t id, const char *pattern, bool dynsa_found) {
    char *body = select_text(db, "SELECT (SELECT body FROM docs WHERE id = %lld)", (long long)id);
    char *folded_body = folded(body), *folded_pattern = folded(pattern);
    bool explains = !(is_ascii(body) && is_ascii(pattern)) &&
                    (strstr(folded_body, folded_pattern) != NULL) == dynsa_found;
    free(folded_body);
    free(folded_pattern);
    sqlite3_free(body);
    return explains;
}

static int compare_ids(const void *a, const void *b) {
    int64_t left = *(const int64_t *)a, right = *(const int64_t *)b;
    return (left > right) - (left < right);
}

/* The matching ids in order, and then INT64_MAX. */
static buffer sorted_answer(sqlite3 *db, engine e, const char *pattern) {
    sqlite3_stmt *search = prepare(db, search_sql(e));
    sqlite3_bind_text(search, 1, search_argument(e, pattern), -1, sqlite3_free);
    buffer ids = {0};
    for (bool more = true; more;) {
        more = step(search);
        int64_t id = more ? sqlite3_column_int64(search, 0) : INT64_MAX;
        must(buffer_append(&system_host, &ids, &id, sizeof id));
    }
    sqlite3_finalize(search);
    qsort(ids.bytes, ids.length / sizeof(int64_t), sizeof(int64_t), compare_ids);
    return ids;
}

void check_agreement(const trial *t, sqlite3 *dynsa, engine peer, sqlite3 *peer_db,
                     const char *pattern) {
    buffer our_ids = sorted_answer(dynsa, DYNSA, pattern);
    buffer their_ids = sorted_answer(peer_db, peer, pattern);
    const int64_t *ours = (const int64_t *)our_ids.bytes;
    const int64_t *theirs = (const int64_t *)their_ids.bytes;
    int64_t explained = 0;
    while (*ours != INT64_MAX || *theirs != INT64_MAX) {
        int64_t id = *ours < *theirs ? *ours : *theirs;
        bool we_found = *ours == id, they_found = *theirs == id;
        ours += we_found;
        theirs += they_found;
        if (*ours == id)
            die("%s: dynsa lists row %lld twice for \"%s\"", t->name, (long long)id, pattern);
        if (we_found == they_found)
            continue;
        if (!folding_explains(peer_db, id, pattern, we_found))
            die("%s: the answers disagree: %s finds \"%s\" in row %lld, and %s does not", t->name,
                engine_name(we_found ? DYNSA : peer), pattern, (long long)id,
                engine_name(we_found ? peer : DYNSA));
        explained++;
    }
    report_comparison(explained);
    buffer_free(&system_host, &our_ids);
    buffer_free(&system_host, &their_ids);
}
