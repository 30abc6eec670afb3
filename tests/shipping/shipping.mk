# Tests that need more than `make deps` installs. Each target gets what it needs.
.PHONY: test-packages test-hosts test-newer-sqlite test-aarch64 cluster-test

SHIPPING_TESTS = DYNSA_BUILD=$(abspath $(BUILD)) DYNSA_SQLITE3=$(SQLITE3) \
	$(PYTHON) -m pytest -q -rs $(PYTEST_ARGS)

# Node's drivers

NODE_HOSTS = .cache/node
NPM_HOSTS = npm --prefix $(NODE_HOSTS) --no-audit --no-fund --no-package-lock
BETTER_SQLITE = $(NODE_HOSTS)/node_modules/better-sqlite3
BETTER_SQLITE_ADDON = $(BETTER_SQLITE)/build/Release/better_sqlite3.node

$(NODE_HOSTS)/installed:
	.ci/deps packages
	mkdir -p $(@D)
	$(NPM_HOSTS) install --ignore-scripts better-sqlite3@12 libsql@0.5
	touch $@

# From source, against the headers that came with Node.js: nothing is fetched but npm's packages.
$(BETTER_SQLITE_ADDON): | $(NODE_HOSTS)/installed
	.ci/deps hosts
	cd $(BETTER_SQLITE) && MAKEFLAGS= npm run build-release -- \
		--nodedir="$$(node -p 'path.resolve(process.execPath, "../..")')"

test-packages: all $(NODE_HOSTS)/installed ## test make install, the static library, pip and npm
	@.ci/deps packages
	$(SHIPPING_TESTS) tests/shipping/test_install.py tests/shipping/test_packages.py

test-hosts: $(EXTENSION) $(BETTER_SQLITE_ADDON) ## test in the shell, Python, sqlite-utils and Node.js
	@.ci/deps hosts
	$(SHIPPING_TESTS) tests/shipping/test_hosts.py

# The SQLite that better-sqlite3 carries, in place of the one that Python is linked with

NEWER_SQLITE = $(BUILD)/newer-sqlite/libsqlite3.so.0

$(NEWER_SQLITE): $(NODE_HOSTS)/installed
	@mkdir -p $(@D)
	$(CC) -O1 -w -fPIC -shared -Wl,-soname,$(@F) -DSQLITE_LIKE_DOESNT_MATCH_BLOBS -DSQLITE_USE_URI \
		$(addprefix -DSQLITE_ENABLE_,FTS5 DBSTAT_VTAB STMTVTAB MATH_FUNCTIONS COLUMN_METADATA) \
		$(BETTER_SQLITE)/deps/sqlite3/sqlite3.c -lpthread -ldl -lm -o $@

# The shell runs only with the library that it was built for, and better-sqlite3 carries no shell.
OWN_SHELL = $(BUILD)/newer-sqlite/bin/sqlite3

$(OWN_SHELL):
	@mkdir -p $(@D)
	printf '#!/bin/sh\nunset LD_LIBRARY_PATH\nexec "%s" "$$@"\n' "$$(command -v sqlite3)" > $@
	chmod +x $@

WITH_NEWER_SQLITE = LD_LIBRARY_PATH=$(abspath $(dir $(NEWER_SQLITE)))

test-newer-sqlite: $(EXTENSION) $(NEWER_SQLITE) $(OWN_SHELL) ## run the SQL tests on a newer SQLite
	@version=$$($(WITH_NEWER_SQLITE) $(PYTHON) -c 'import sqlite3; print(sqlite3.sqlite_version)'); \
	echo "Python runs on SQLite $$version"; \
	grep -q "define SQLITE_VERSION  *\"$$version\"" $(BETTER_SQLITE)/deps/sqlite3/sqlite3.h || \
		{ echo "That is not the newer one: this Python has SQLite built in" >&2; exit 1; }
	PATH="$(abspath $(dir $(OWN_SHELL))):$$PATH" $(MAKE) test-sql TEST_ENV=$(WITH_NEWER_SQLITE)

# aarch64

ARM_ROOT = $(abspath .cache/aarch64)
ARM_LIBRARIES = $(ARM_ROOT)/usr/lib/aarch64-linux-gnu

$(ARM_ROOT):
	sh tests/shipping/unpack-arm64 $@ libdivsufsort3 libdivsufsort-dev libutf8proc2 libutf8proc-dev \
		libcmocka0 libcmocka-dev libsqlite3-0 libsqlite3-dev

test-aarch64: ## cross-compile, and run the unit tests under qemu-user
	@.ci/deps aarch64
	@$(MAKE) $(ARM_ROOT)
	$(MAKE) all test-unit BUILD=$(BUILD)/aarch64 CC=aarch64-linux-gnu-gcc AR=aarch64-linux-gnu-ar \
		CPPFLAGS='-isystem $(ARM_ROOT)/usr/include -isystem $(ARM_ROOT)/usr/include/aarch64-linux-gnu' \
		LDFLAGS=-L$(ARM_LIBRARIES) \
		RUN='qemu-aarch64 -L /usr/aarch64-linux-gnu -E LD_LIBRARY_PATH=$(ARM_LIBRARIES)'

# dqlite

cluster-test: $(PRELOAD) ## test on three dqlite nodes on 127.0.0.1
	@.ci/deps cluster
	@$(call fetch,english.txt)
	DYNSA_TEXT=$(abspath $(CORPORA))/english.txt $(SHIPPING_TESTS) -s tests/shipping/test_cluster.py
