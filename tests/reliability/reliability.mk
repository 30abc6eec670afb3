# Faults, threads, the long forms and coverage: see docs/reliability.md.
.PHONY: test-reliability

RELIABILITY_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/reliability/test_*.c))

$(BUILD)/tests/reliability/test_%: $(BUILD)/tests/reliability/test_%.o \
		$(call objects,tests/reliability/support/*.c tests/unit/support/support.c) | $(EXTENSION)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBRARY_PATHS) -lcmocka -lsqlite3 -lpthread -ldl -o $@

test: test-reliability
test-reliability: $(RELIABILITY_TESTS)
	@set -e; for test in $^; do $(RUN) $$test; done
