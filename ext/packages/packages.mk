# The ways in which dynsa reaches its users: make install, a static library, pip and npm.
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DIST ?= dist
LDCONFIG ?= ldconfig
OBJCOPY ?= $(shell $(CC) -print-prog-name=objcopy)

STATIC_LIBRARY := $(BUILD)/libdynsa.a
PRELOAD := $(BUILD)/dynsa-preload.so
BUNDLE := $(BUILD)/bundle

# SQLite adds this to a name that it cannot open.
SUFFIX := $(if $(filter Darwin,$(SYSTEM)),dylib,so)

.PHONY: install uninstall preload bundle wheel npm-package npm-version

all: $(STATIC_LIBRARY) $(BUILD)/dynsa.h $(BUILD)/dynsa.$(SUFFIX)

$(BUILD)/dynsa.dylib: $(EXTENSION)
	ln -sf $(<F) $@

# The static library

# These call SQLite directly, so they also work in one that was built without extension loading.
$(BUILD)/static/%.o: %.c VERSION
	@mkdir -p $(@D)
	$(COMPILE) -DSQLITE_CORE -MMD -MP -c $< -o $@

# One object whose only global name is the entry point, so that none clashes with the program's.
# Apple's linker makes hidden names local by itself.
$(BUILD)/static/dynsa.o: $(EXTENSION_OBJECTS:$(BUILD)/%=$(BUILD)/static/%) $(LIBRARY_OBJECTS)
	$(CC) -r -nostdlib $^ -o $@.joined
	$(if $(filter Darwin,$(SYSTEM)),,$(OBJCOPY) --localize-hidden $@.joined)
	mv $@.joined $@

$(STATIC_LIBRARY): $(BUILD)/static/dynsa.o
	$(AR) rcs $@ $<

$(BUILD)/dynsa.h: ext/packages/dynsa.h.in VERSION
	@mkdir -p $(@D)
	sed 's/@VERSION@/$(VERSION)/' $< > $@

preload: $(PRELOAD) ## build the library that dqlite nodes preload

$(PRELOAD): ext/packages/preload.c $(STATIC_LIBRARY) $(BUILD)/dynsa.h
	$(COMPILE) -I$(BUILD) $(SHARED) $(LDFLAGS) $< $(STATIC_LIBRARY) $(LIBS) -lsqlite3 -o $@

# Installing

quoted = '$(subst ','\'',$(1))'
TO_LIB = $(call quoted,$(DESTDIR)$(LIBDIR))
TO_INCLUDE = $(call quoted,$(DESTDIR)$(INCLUDEDIR))

# The loader finds a library in /usr/local/lib only through ldconfig, which reads only lib*.so.
UPDATE_LOADER = $(if $(DESTDIR)$(filter Darwin,$(SYSTEM))$(filter-out 0,$(shell id -u)),, \
	PATH="$$PATH:/sbin:/usr/sbin" $(LDCONFIG))

# Libs names the archive by its path, as -ldynsa would pick the loadable library beside it.
install: all ## install under PREFIX (/usr/local), staged in DESTDIR
	umask 022 && mkdir -p $(TO_LIB)/pkgconfig $(TO_INCLUDE)
	install -m 755 $(EXTENSION) $(TO_LIB)/libdynsa.$(SUFFIX)
	ln -sf libdynsa.$(SUFFIX) $(TO_LIB)/dynsa.$(SUFFIX)
	install -m 644 $(STATIC_LIBRARY) $(TO_LIB)
	install -m 644 $(BUILD)/dynsa.h $(TO_INCLUDE)
	@{ printf '%s\n' prefix=$(call quoted,$(PREFIX)) libdir=$(call quoted,$(LIBDIR)) \
		includedir=$(call quoted,$(INCLUDEDIR)) | sed "s/[ '\"#]/\\\\&/g"; \
	printf '%s\n' '' 'Name: dynsa' 'Version: $(VERSION)' \
		'Description: Substring search for SQLite, on a dynamic suffix array' \
		'Requires: sqlite3' 'Cflags: -I$${includedir}' \
		'Libs: $${libdir}/libdynsa.a $(strip $(LIBS))'; } > $(TO_LIB)/pkgconfig/dynsa.pc
	chmod 644 $(TO_LIB)/pkgconfig/dynsa.pc
	$(UPDATE_LOADER)

uninstall: ## remove what install put under PREFIX
	rm -f $(TO_LIB)/libdynsa.$(SUFFIX) $(TO_LIB)/dynsa.$(SUFFIX) $(TO_LIB)/libdynsa.a \
		$(TO_LIB)/pkgconfig/dynsa.pc $(TO_INCLUDE)/dynsa.h
	$(UPDATE_LOADER)

# Packages

# What both packages carry: the extension, the libraries that it needs, and their notices.
bundle: $(BUNDLE)/dynsa.so

BESIDE_ITSELF = -Wl,-rpath,'$$ORIGIN'

$(BUNDLE)/dynsa.so: $(EXTENSION_OBJECTS) $(LIBRARY_OBJECTS) ext/packages/carry-library
	rm -rf $(BUNDLE) $(BUNDLE).partial && mkdir $(BUNDLE).partial
	$(CC) $(LOADABLE) $(if $(filter Darwin,$(SYSTEM)),,$(BESIDE_ITSELF)) -Wl,-S $(CFLAGS) \
		$(LDFLAGS) $(filter %.o,$^) $(LIBS) -o $(BUNDLE).partial/dynsa.so
	sh ext/packages/carry-library $(BUNDLE).partial divsufsort $(call quoted,$(DIVSUFSORT_NOTICE))
	sh ext/packages/carry-library $(BUNDLE).partial utf8proc $(call quoted,$(UTF8PROC_NOTICE))
	mv $(BUNDLE).partial $(BUNDLE)

# pip and npm start a make of their own, which cannot share this one's jobs.
wheel: bundle ## build the Python package into dist/
	MAKEFLAGS= $(PYTHON) -m pip wheel --quiet --no-build-isolation --no-deps --no-index \
		--wheel-dir $(call quoted,$(DIST)) .

npm-package: bundle npm-version ## build the npm package into dist/
	mkdir -p $(call quoted,$(DIST))
	MAKEFLAGS= npm pack --loglevel warn --pack-destination $(call quoted,$(DIST))

# npm cannot read a version from another file.
npm-version:
	@grep -qF '"version": "$(VERSION)"' package.json || npm pkg set version=$(VERSION)
