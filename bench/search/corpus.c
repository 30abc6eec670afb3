/* Reads a corpus into the plain database, and draws patterns from its text. */
#include "../common/measure.h"
#include "database.h"

#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

static const int pattern_lengths[] = {1, 2, 3, 5, 8, EDIT_CHARACTERS, 16, LONGEST_PATTERN};

/* A corpus may hold fewer distinct patterns than are wanted: DNA has four of length 1. */
enum { DRAWS_PER_PATTERN = 500 };

/* The peers cannot search NUL or invalid UTF-8, which a user's file may hold. */
static void blank_unsearchable_bytes(uint8_t *row, size_t length) {
    for (size_t at = 0; at < length;) {
        utf8proc_int32_t character = row[at];
        utf8proc_ssize_t width = 1;
        if (character >= 0x80)
            width = utf8proc_iterate(row + at, (utf8proc_ssize_t)(length - at), &character);
        if (width < 0 || character == 0)
            row[at++] = ' ';
        else
            at += (size_t)width;
    }
}

/* Returns the rows as spans of `text`. */
static buffer split_rows(buffer *text, char row_end) {
    buffer rows = {0};
    for (size_t start = 0; start < text->length;) {
        uint8_t *first = text->bytes + start;
        const uint8_t *end = memchr(first, row_end, text->length - start);
        span row = {first, end ? (size_t)(end - first) : text->length - start};
        blank_unsearchable_bytes(first, row.length);
        must(buffer_append(&system_host, &rows, &row, sizeof row));
        start += row.length + 1;
    }
    return rows;
}

static void fill_table(trial *t, const span *rows) {
    sqlite3 *db = open_database(t, PLAIN, ORIGINAL);
    execute(db, "BEGIN; CREATE TABLE docs(id INTEGER PRIMARY KEY, body TEXT)");
    sqlite3_stmt *insert = prepare(db, "INSERT INTO docs(body) VALUES (?)");
    for (int64_t i = 0; i < t->rows; i++) {
        if (sqlite3_bind_text64(insert, 1, (const char *)rows[i].bytes, rows[i].length,
                                SQLITE_STATIC, SQLITE_UTF8) != SQLITE_OK)
            die("row %lld of %s is too long for SQLite", (long long)i + 1, t->path);
        step(insert);
        t->text_bytes += (double)rows[i].length;
    }
    sqlite3_finalize(insert);
    execute(db, "COMMIT");
    close_database(db);
}

/* The bytes of that many characters from `start`; 0 where the row has no such stretch. */
static size_t stretch_bytes(span row, size_t start, int characters) {
    if (!starts_character(row.bytes[start]))
        return 0;
    size_t end = start;
    for (; characters > 0 && end < row.length; characters--)
        for (end++; end < row.length && !starts_character(row.bytes[end]);)
            end++;
    return characters == 0 ? end - start : 0;
}

static void add_if_new(pattern_set *set, const uint8_t *bytes, size_t length) {
    char *pattern = set->text[set->count];
    memcpy(pattern, bytes, length);
    pattern[length] = '\0';
    for (int i = 0; i < set->count; i++)
        if (strcmp(set->text[i], pattern) == 0)
            return;
    set->count++;
}

/* Every place in the text where a pattern fits is as likely as any other. */
static void draw_patterns(pattern_set *set, int length, const span *rows, size_t row_count) {
    size_t *places_before = allocated(calloc(row_count + 1, sizeof *places_before));
    for (size_t i = 0; i < row_count; i++)
        places_before[i + 1] =
            places_before[i] + (rows[i].length < (size_t)length ? 0 : rows[i].length - length + 1);
    size_t places = places_before[row_count];
    uint64_t seed = (uint64_t)length;
    int draws = places > 0 ? PATTERN_COUNT * DRAWS_PER_PATTERN : 0;
    for (; draws > 0 && set->count < PATTERN_COUNT; draws--) {
        size_t place = draw_below(&seed, places), row = 0;
        for (size_t beyond = row_count; beyond - row > 1;) {
            size_t middle = row + (beyond - row) / 2;
            *(places_before[middle] <= place ? &row : &beyond) = middle;
        }
        size_t start = place - places_before[row];
        size_t bytes = stretch_bytes(rows[row], start, length);
        if (bytes > 0)
            add_if_new(set, rows[row].bytes + start, bytes);
    }
    free(places_before);
}

void load_corpus(trial *t) {
    bool absolute = t->path[0] == '/';
    buffer text = read_file(absolute ? "" : ".", t->path + absolute);
    buffer row_list = split_rows(&text, t->row_end);
    const span *rows = (const span *)row_list.bytes;
    if (!rows)
        die("%s is empty", t->path);
    t->rows = (int64_t)(row_list.length / sizeof *rows);
    fill_table(t, rows);
    for (size_t i = 0; i < sizeof pattern_lengths / sizeof *pattern_lengths; i++)
        draw_patterns(&t->patterns[pattern_lengths[i]], pattern_lengths[i], rows, (size_t)t->rows);
    if (t->patterns[16].count == 0)
        die("%s has no row of 16 characters, the length that most measures search for", t->path);
    buffer_free(&system_host, &row_list);
    buffer_free(&system_host, &text);
}
