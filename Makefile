# `make` builds the extension; `make help` lists the other targets.
BUILD ?= build
VERSION := $(shell cat VERSION)
SYSTEM := $(shell uname -s)
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
MAKEFLAGS += --no-print-directory

# Debian's Python can load extensions; the first one on PATH may not.
PYTHON ?= $(if $(filter Darwin,$(SYSTEM)),.cache/venv/bin/python3,/usr/bin/python3)
CFLAGS ?= -O2 -g
WARNINGS = -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla \
	$(if $(WERROR),-Werror)
PROJECT_FLAGS = -std=c11 -D_DEFAULT_SOURCE -DDYNSA_VERSION='"$(VERSION)"' -Isrc $(SYSTEM_FLAGS) \
	$(WARNINGS)
COMPILE = $(CC) $(PROJECT_FLAGS) -fPIC -fvisibility=hidden $(CPPFLAGS) $(CFLAGS)
LIBS = $(LIBRARY_PATHS) -ldivsufsort -lutf8proc -lpthread -lm

# An interrupted build leaves its thread to end by itself, maybe after the connection has closed,
# so the library must stay loaded. Apple's linker has no flag for that: see ext/stay_loaded.c.
ifeq ($(SYSTEM),Darwin)
BREW := $(shell brew --prefix)
# Apple's own SQLite headers are made for a library that cannot load extensions.
SYSTEM_FLAGS = -isystem $(BREW)/opt/sqlite/include -isystem $(BREW)/include -DDYNSA_REOPEN_SELF
LIBRARY_PATHS = -L$(BREW)/opt/sqlite/lib -L$(BREW)/lib
SHARED = -dynamiclib -Wl,-headerpad_max_install_names
LOADABLE = $(SHARED) -Wl,-install_name,@rpath/dynsa.dylib -Wl,-exported_symbol,_sqlite3_dynsa_init
else
SHARED = -shared -Wl,-z,nodelete
# ldconfig lists an installed library under this name, which is the one that SQLite asks for.
LOADABLE = $(SHARED) -Wl,-soname,dynsa.so
endif

objects = $(patsubst %.c,$(BUILD)/%.o,$(wildcard $(1)))
LIBRARY_OBJECTS := $(call objects,src/*/*.c)
EXTENSION_OBJECTS := $(call objects,ext/*.c)
EXTENSION := $(BUILD)/dynsa.so

.PHONY: all help clean test test-unit test-sql lint format
.SECONDARY:
.SECONDEXPANSION:

all: $(EXTENSION) ## build the extension and the static library

help: ## list the targets
	@sed -n 's/^\([a-z0-9%-]*\):.*## /\1\t/p' $(MAKEFILE_LIST) | grep -v '^$$' | expand -t 20

$(BUILD)/%.o: %.c VERSION
	@mkdir -p $(@D)
	$(COMPILE) -MMD -MP -c $< -o $@

$(EXTENSION): $(EXTENSION_OBJECTS) $(LIBRARY_OBJECTS)
	$(CC) $(LOADABLE) $(CFLAGS) $(LDFLAGS) $^ $(LIBS) -o $@

clean: ## remove what was built
	rm -rf $(BUILD)

.PHONY: deps demo
deps: ## install the packages that are missing
	@.ci/deps

# The goals after deps must wait for it, also with -j.
ifneq ($(filter deps,$(MAKECMDGOALS)),)
.NOTPARALLEL:
endif

# The shell that comes with macOS cannot load extensions.
SQLITE3 ?= $(if $(filter Darwin,$(SYSTEM)),$(BREW)/opt/sqlite/bin/)sqlite3

demo: $(EXTENSION) ## index a dictionary, or the lines of DEMO_TEXT, and race LIKE
	@$(call fetch,$(if $(DEMO_TEXT),,english.txt))
	@rm -f $(BUILD)/demo.db $(BUILD)/demo.db-*
	@$(SQLITE3) -bail -batch -init /dev/null $(BUILD)/demo.db '.load $(EXTENSION)' \
		'CREATE TEMP TABLE paragraphs(text)' '.mode ascii' '.separator "\037" "\n"' \
		'.import --schema temp "$(or $(DEMO_TEXT),$(CORPORA)/english.txt)" paragraphs' \
		'.mode list' '.read sql/demo.sql'
	@printf '\nTry your own: %s\n' "$(SQLITE3) -cmd '.load $(EXTENSION)' $(BUILD)/demo.db"

# Tests

UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c))

$(BUILD)/tests/unit/test_%: $(BUILD)/tests/unit/test_%.o $(call objects,tests/unit/support/*.c) \
		$(LIBRARY_OBJECTS)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lcmocka $(LIBS) -o $@

# SQLite's own LIKE and GLOB are this test's oracle.
$(BUILD)/tests/unit/test_text_patterns: LIBS += -lsqlite3

# This test loads the extension.
$(BUILD)/tests/unit/test_search_memory: LIBS += -lsqlite3
$(BUILD)/tests/unit/test_search_memory: | $(EXTENSION)

# This test also fails the allocator of the build threads.
$(BUILD)/tests/unit/failing_host.o: src/base/host.c src/base/host.h
	@mkdir -p $(@D)
	$(COMPILE) -Drealloc=failing_realloc -Dfree=failing_free -c $< -o $@

$(BUILD)/tests/unit/test_index_faults: $(BUILD)/tests/unit/test_index_faults.o \
		$(BUILD)/tests/unit/failing_host.o $(call objects,tests/unit/support/*.c) \
		$(filter-out %/base/host.o,$(LIBRARY_OBJECTS))
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lcmocka $(LIBS) -o $@

test: test-unit test-sql ## run the tests that need only make deps

test-unit: $(UNIT_TESTS)
	@set -e; for test in $^; do $(RUN) $$test; done

test-sql: $(EXTENSION)
	DYNSA_EXTENSION=$(abspath $(EXTENSION)) $(TEST_ENV) $(PYTHON) -m pytest -q tests/sql $(PYTEST_ARGS)

SANITIZE = -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

.PHONY: test-sanitized
# The leak checker can misjudge where a loaded library's thread-local variables lie, and crash.
test-sanitized: ## run the tests under ASan and UBSan
	$(MAKE) BUILD=$(BUILD)/sanitized CFLAGS='$(SANITIZE)' test TEST_ENV='ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD=$(shell $(CC) -print-file-name=libasan.so)' \
		RUN='env ASAN_OPTIONS=intercept_tls_get_addr=0'

# Linters

SOURCES = $(shell find src ext tests bench $(wildcard sql) -name node_modules -prune -o -name '$(1)' -print)
TIDY_FILES ?= $(call SOURCES,*.c)
TYPED_PYTHON = setup.py $(filter-out tests/%,$(call SOURCES,*.py))

lint: $(BUILD)/dynsa.h ## run clang-format, clang-tidy, flake8 and mypy
	clang-format --dry-run --Werror $(call SOURCES,*.[ch])
	printf '%s\n' $(TIDY_FILES) | xargs -P $(JOBS) -I{} clang-tidy --quiet {} -- $(PROJECT_FLAGS) \
		-I$(BUILD)
	$(PYTHON) -m flake8
	$(PYTHON) -m mypy --strict $(TYPED_PYTHON)

format: ## lay out the C files
	clang-format -i $(call SOURCES,*.[ch])

include ext/packages/packages.mk $(wildcard bench/bench.mk tests/*/*.mk)
-include $(shell find $(BUILD) -name '*.d' -not -path '$(BUILD)/sanitized/*' -not -path '$(BUILD)/fuzz/*' \
	-not -path '$(BUILD)/threads/*' -not -path '$(BUILD)/coverage/*' \
	-not -path '$(BUILD)/counted/*' 2>/dev/null)
