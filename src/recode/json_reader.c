#include "recode/json_reader.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "text/utf8.h"

enum { HIGH_SURROGATES = 0xD800, LOW_SURROGATES = 0xDC00, SURROGATES_END = 0xE000 };
#define END_OF_STRING UINT32_MAX

const char json_escaped[] = "\"\\/\b\f\n\r\t", json_escape_letters[] = "\"\\/bfnrt";

status complain(complaint *why, status failure, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(why->text, sizeof why->text, format, arguments);
    va_end(arguments);
    return failure;
}

status json_reject(json_reader *in, const char *format, ...) {
    TRY(in->interrupt);
    char *text = in->why->text;
    int used = snprintf(text, sizeof in->why->text, "malformed %s at byte %zu: ", in->subject,
                        in->offset + 1);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, sizeof in->why->text - (size_t)used, format, arguments);
    va_end(arguments);
    return STATUS_INVALID;
}

int hex_digit_value(uint32_t character) {
    if (character - '0' < 10)
        return (int)(character - '0');
    uint32_t letter = (character | 0x20) - 'a';
    return letter < 6 ? (int)letter + 10 : -1;
}

status json_begin(json_reader *in, const host *h, span json, const char *subject, complaint *why) {
    *in = (json_reader){.host = h, .json = json, .subject = subject, .why = why};
    if (json.length > JSON_MAX_BYTES)
        return complain(why, STATUS_TOO_BIG, "the %s has more than %d bytes; split the data",
                        subject, JSON_MAX_BYTES);
    return STATUS_OK;
}

static int current(const json_reader *in) {
    return in->offset < in->json.length ? in->json.bytes[in->offset] : -1;
}

static bool take(json_reader *in, int byte) {
    bool found = current(in) == byte;
    in->offset += found;
    return found;
}

int json_peek(json_reader *in) {
    int byte;
    while ((byte = current(in)) == ' ' || byte == '\n' || byte == '\r' || byte == '\t') {
        in->interrupt = poll_at_turn(in->host, in->turns++);
        in->offset = in->interrupt == STATUS_OK ? in->offset + 1 : in->json.length;
    }
    return byte;
}

static bool take_token(json_reader *in, int byte) {
    json_peek(in);
    return take(in, byte);
}

status json_finish(json_reader *in) {
    return json_peek(in) < 0 ? in->interrupt : json_reject(in, "expected the end of the JSON");
}

status json_open(json_reader *in, int opener, const char *expected, json_list *list) {
    *list = (json_list){.closer = opener == '[' ? ']' : '}'};
    return take_token(in, opener) ? STATUS_OK : json_reject(in, "expected %s", expected);
}

bool json_has_item(json_reader *in, json_list *list) {
    if (take_token(in, list->closer))
        return false;
    if (list->started && !take(in, ','))
        list->result = json_reject(in, "expected , or %c", list->closer);
    else
        list->result = poll_at_turn(in->host, in->turns++);
    list->started = true;
    return list->result == STATUS_OK;
}

status json_read_number(json_reader *in, const char *expected, uint32_t least, uint32_t most,
                        uint32_t *number) {
    bool leading_zero = json_peek(in) == '0';
    size_t start = in->offset;
    uint64_t value = 0;
    int byte;
    for (; (byte = current(in)) >= '0' && byte <= '9' && value <= most; in->offset++)
        value = value * 10 + (uint64_t)(byte - '0');
    size_t digits = in->offset - start;
    *number = (uint32_t)value;
    if (digits > 0 && !(leading_zero && digits > 1) && value >= least && value <= most &&
        byte != '.' && byte != 'e' && byte != 'E')
        return STATUS_OK;
    in->offset = start;
    return json_reject(in, "expected %s (a whole number from %u to %u)", expected, least, most);
}

static bool read_code_unit(json_reader *in, uint32_t *unit) {
    *unit = 0;
    if (!take(in, 'u'))
        return false;
    for (int i = 0; i < 4; i++, in->offset++) {
        int digit = hex_digit_value((uint32_t)current(in));
        if (digit < 0)
            return false;
        *unit = *unit * 16 + (uint32_t)digit;
    }
    return true;
}

static status read_escape(json_reader *in, uint32_t *character) {
    const char *letter = current(in) > 0 ? strchr(json_escape_letters, current(in)) : NULL;
    if (letter) {
        *character = (uint32_t)json_escaped[letter - json_escape_letters];
        in->offset++;
        return STATUS_OK;
    }
    if (!read_code_unit(in, character))
        return json_reject(in, "unknown escape; write a backslash as \\\\");
    if (*character < HIGH_SURROGATES || *character >= SURROGATES_END)
        return STATUS_OK;
    uint32_t low;
    if (*character >= LOW_SURROGATES || !take(in, '\\') || !read_code_unit(in, &low) ||
        low < LOW_SURROGATES || low >= SURROGATES_END)
        return json_reject(in, "half of a surrogate pair is not a character");
    *character = 0x10000 + ((*character - HIGH_SURROGATES) << 10) + low - LOW_SURROGATES;
    return STATUS_OK;
}

static status read_character(json_reader *in, uint32_t *character) {
    *character = END_OF_STRING;
    if (take(in, '"'))
        return STATUS_OK;
    if (take(in, '\\'))
        return read_escape(in, character);
    if (current(in) < 0)
        return json_reject(in, "a string lacks its closing quote");
    if (current(in) < ' ')
        return json_reject(in, "write a control character as an escape, here \\u%04x", current(in));
    size_t size = utf8_decode(in->json, in->offset, character);
    in->offset += size;
    return size ? STATUS_OK : json_reject(in, "the text is not valid UTF-8");
}

status json_read_string(json_reader *in, numbers *characters) {
    for (in->offset++;;) {
        uint32_t character;
        TRY(read_character(in, &character));
        if (character == END_OF_STRING)
            return STATUS_OK;
        TRY(poll_at_turn(in->host, in->turns++));
        TRY(numbers_push(in->host, characters, character));
    }
}

static bool take_name(json_reader *in, const char *name) {
    uint32_t character;
    if (!take(in, '"'))
        return false;
    for (; read_character(in, &character) == STATUS_OK; name++)
        if (!*name || character != (uint32_t)*name)
            return !*name && character == END_OF_STRING;
    return false;
}

status json_read_choice(json_reader *in, const char *const *names, size_t count, uint32_t *index) {
    json_peek(in);
    size_t start = in->offset;
    for (*index = 0; *index < count; ++*index, in->offset = start)
        if (take_name(in, names[*index]))
            return STATUS_OK;
    char choices[80] = "";
    for (size_t i = 0; i < count; i++) {
        size_t used = strlen(choices);
        const char *separator = i + 1 < count ? ", " : " or ";
        snprintf(choices + used, sizeof choices - used, "%s\"%s\"", i ? separator : "", names[i]);
    }
    return json_reject(in, "expected %s", choices);
}

status json_read_key(json_reader *in, json_list *object, const char *const *names, size_t count,
                     uint32_t *index) {
    TRY(json_read_choice(in, names, count, index));
    if (object->keys_seen >> *index & 1)
        return json_reject(in, "\"%s\" is given twice", names[*index]);
    object->keys_seen |= UINT32_C(1) << *index;
    return take_token(in, ':') ? STATUS_OK : json_reject(in, "expected :");
}
