/* Recoding plans and grammars.
 * Input: a byte of choices, a line that is read as a plan and as a grammar, and then the data. */
#include <stdlib.h>

#include "recode/expansion.h"
#include "recode/recoder.h"
#include "support/harness.h"

enum { LONGEST_EXPANSION = 1 << 16 };

static const host *const h = &fuzz_host;

static bool is_accepted(status s, const complaint *why) {
    require(s == STATUS_OK || ((s == STATUS_INVALID || s == STATUS_TOO_BIG) && why->text[0]));
    return s == STATUS_OK;
}

/* Expands the start and each rule. `expected`, unless NULL, is the value that it has to spell. */
static void expand(span json, const span *expected) {
    expansion e = {0};
    complaint why = {""};
    bool accepted = is_accepted(expansion_open(&e, h, json, &why), &why);
    require(accepted || !expected);
    for (uint32_t rule = START_RULE; accepted && rule <= e.rule_count; rule++) {
        size_t length = (size_t)e.rules[rule].bytes;
        if (e.rules[rule].bytes > LONGEST_EXPANSION)
            continue;
        uint8_t *value = host_alloc(h, length, 1);
        require_ok(expansion_write(&e, rule, value));
        require(!expected || rule != START_RULE || span_equal((span){value, length}, *expected));
        host_free(h, value);
    }
    expansion_close(&e);
}

/* Leaves `json` empty if the request is refused. */
static void recode(recode_request request, rebuild_policy policy, buffer *json) {
    recoder r = {0};
    complaint why = {""};
    request.policy = policy;
    if (is_accepted(recoder_open(&r, h, &request, &why), &why) &&
        is_accepted(recoder_run(&r, UINT64_MAX), &why))
        require_ok(recoder_write_grammar(&r, json));
    recoder_close(&r);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    span data = {bytes, length};
    unsigned choices = take_byte(&data);
    span line = take_line(&data);
    uint8_t *copy = exact_copy(line);
    line.bytes = copy;
    expand(line, NULL);

    recode_request request = {data, choices & 1, &line, .seed = choices, .fanout = choices & 6};
    buffer updated = {0}, rebuilt = {0};
    recode(request, REBUILD_NEVER, &updated);
    recode(request, choices & 8 ? REBUILD_IF_CHEAPER : REBUILD_ALWAYS, &rebuilt);
    require(span_equal(buffer_span(&updated), buffer_span(&rebuilt)));
    if (updated.length > 0)
        expand(buffer_span(&updated), &data);
    buffer_free(h, &updated);
    buffer_free(h, &rebuilt);
    free(copy);
    require_no_leak();
    return 0;
}
