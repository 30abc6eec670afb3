# Faults, threads, the long forms and coverage: see docs/reliability.md.
.PHONY: test-reliability test-threads soak soak-faults coverage

RELIABILITY_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/reliability/test_*.c))

$(BUILD)/tests/reliability/test_%: $(BUILD)/tests/reliability/test_%.o \
		$(call objects,tests/reliability/support/*.c tests/unit/support/support.c) | $(EXTENSION)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBRARY_PATHS) -lcmocka -lsqlite3 -lpthread -ldl -o $@

test: test-reliability
test-reliability: $(RELIABILITY_TESTS)
	@set -e; for test in $^; do $(RUN) $$test; done

THREADS_TEST = $(BUILD)/threads/tests/reliability/test_threads

test-threads: ## run the test of threads under ThreadSanitizer
	@$(MAKE) BUILD=$(BUILD)/threads CFLAGS='-O1 -g -fsanitize=thread' $(THREADS_TEST)
	TSAN_OPTIONS=halt_on_error=1 $(THREADS_TEST)

DYNSA_SOAK ?= 10

soak: ## run every test with DYNSA_SOAK times the rounds, then soak-faults
	DYNSA_SOAK=$(DYNSA_SOAK) $(MAKE) test
	$(MAKE) soak-faults

FAULT_PARTS ?= $(JOBS)

soak-faults: ## fail every allocation, file call and write in turn, in FAULT_PARTS processes
	@$(MAKE) -j $(FAULT_PARTS) $(addprefix soak-faults-,$(shell seq $(FAULT_PARTS)))

soak-faults-%: $(BUILD)/tests/reliability/test_faults
	DYNSA_PART=$*/$(FAULT_PARTS) $(RUN) $<

# Threads race on the counters, which can make a branch's count negative. Only lines are reported.
coverage: ## count the lines of src/ and ext/ that the tests run
	@.ci/deps coverage
	@mkdir -p $(BUILD)/coverage && find $(BUILD)/coverage -name '*.gcda' -delete
	$(MAKE) BUILD=$(BUILD)/coverage CFLAGS='-O1 --coverage' test
	gcovr --gcov-ignore-parse-errors --filter src/ --filter ext/ --fail-under-line 95 $(BUILD)/coverage
