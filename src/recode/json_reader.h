/* Reads the JSON of plans and grammars. SQLite's functions will not do: they cut strings at \u0000.
 *
 * The caller says what it expects next, so nothing nests deeper than its own calls. A failure is
 * STATUS_INVALID or STATUS_TOO_BIG with a complaint for the user, or a failure of the host. */
#ifndef DYNSA_RECODE_JSON_READER_H
#define DYNSA_RECODE_JSON_READER_H

#include "base/buffer.h"
#include "recode/numbers.h"

enum { JSON_MAX_BYTES = 350000000 };

typedef struct complaint {
    char text[240];
} complaint;

/* Words the complaint, and returns `failure`. */
status complain(complaint *why, status failure, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

typedef struct json_reader {
    const host *host;
    span json;
    size_t offset;
    size_t turns;        /* for polling */
    const char *subject; /* what the text is, for complaints */
    complaint *why;
    status
        interrupt; /* one amid white space ends the input, and is reported in place of the error */
} json_reader;

/* An array or object being read. */
typedef struct json_list {
    int closer;
    bool started;
    uint32_t keys_seen; /* a bit per key */
    status result;      /* to be checked when the items have run out */
} json_list;

status json_begin(json_reader *in, const host *h, span json, const char *subject, complaint *why);

/* Fails unless only white space is left. */
status json_finish(json_reader *in);

/* Complains of the text at the present place. */
status json_reject(json_reader *in, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The next byte that is not white space, or -1 at the end. */
int json_peek(json_reader *in);

/* `opener` is [ or {. Here and below, `expected` completes "expected ..." in a complaint. */
status json_open(json_reader *in, int opener, const char *expected, json_list *list);
bool json_has_item(json_reader *in, json_list *list);

/* Reads a string that is one of `names`, and gives its index. */
status json_read_choice(json_reader *in, const char *const *names, size_t count, uint32_t *index);

/* The same for a key that the object has not had yet, and its colon. */
status json_read_key(json_reader *in, json_list *object, const char *const *names, size_t count,
                     uint32_t *index);

status json_read_number(json_reader *in, const char *expected, uint32_t least, uint32_t most,
                        uint32_t *number);

/* Appends the code points of the string that json_peek() has found. */
status json_read_string(json_reader *in, numbers *characters);

/* The characters with a short escape, and the letter of each. */
extern const char json_escaped[], json_escape_letters[];

/* -1 for any other character. */
int hex_digit_value(uint32_t character);

#endif
