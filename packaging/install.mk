# Installation, for ELF systems with GNU binutils or LLVM's.
#
# Cargo's shared library has no soname, so that programs run straight from the build folder. Both
# installed libraries are therefore made from the one object that `seal` cuts out of Cargo's archive.

PREFIX ?= /usr/local
LIBDIR ?= lib
libdir := $(if $(filter /%,$(firstword $(LIBDIR))),$(LIBDIR),$(PREFIX)/$(LIBDIR))
lib := $(DESTDIR)$(libdir)
root := $(DESTDIR)$(PREFIX)
doc := $(root)/share/doc/shuntyard

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# The ABI only ever grows, so this does not follow the version.
SONAME := libshuntyard.so.0
STAGE := $(TARGET)/stage
HEADERS := shuntyard.h shuntyard.hpp shuntyard_legacy.h
CMAKE_FILES := shuntyardConfig.cmake shuntyardConfigVersion.cmake

.PHONY: install uninstall

# This rule names its sources, so that `sudo make install` after `make` does not need Cargo.
$(STAGE)/libshuntyard.so: Cargo.toml Cargo.lock packaging/seal packaging/notices $(shell find src packaging/build_script -type f)
	$(build) --release --features cli,$(FEATURES)
	packaging/seal "$(RELEASE)/libshuntyard.a" "$(STAGE)"
	cp "$(RELEASE)/shunt" "$(STAGE)"
	CARGO="$(CARGO)" packaging/notices $(HOST) cli,$(FEATURES) >"$(STAGE)/THIRD-PARTY-NOTICES"
	@# The C compiler adds libc and libgcc itself, in the right form for a fully static link too.
	rustc --crate-type staticlib --print native-static-libs="$(STAGE)/static-libs" \
		-o "$(STAGE)/empty.a" - </dev/null
	sed -i -E 's/-l(gcc_s|c)( |$$)//g' "$(STAGE)/static-libs"
	$(CC) $(LDFLAGS) -shared -Wl,-soname,$(SONAME),--gc-sections,--as-needed,-z,nodelete,-z,now \
		"$(STAGE)/shuntyard.o" $$(cat "$(STAGE)/static-libs") -o "$@"

# In the .pc file a space takes a backslash, and a libdir beneath the prefix follows it.
configure = sed -e 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(libdir)|; s|^libdir=$(PREFIX)/|libdir=$${prefix}/|' \
	-e '/^[a-z]*=/s| |\\ |g; s|@VERSION@|$(VERSION)|; s|@SHARED@|libshuntyard.so.$(VERSION)|; s|@CORE_LIBS@||' \
	-e "s|@SONAME@|$(SONAME)|; s|@STATIC_LIBS@|$$(cat "$(STAGE)/static-libs")|" \
	-e "s|@POINTER_SIZE@|$$(echo __SIZEOF_POINTER__ | $(CC) -E -P - | tr -dc 0-9)|" \
	-e "s|@LIB_TO_INCLUDE@|$$(realpath -m --relative-to="$(lib)" "$(root)/include")|"

install: $(STAGE)/libshuntyard.so
	install -d "$(root)/bin" "$(root)/include" "$(lib)/pkgconfig" "$(lib)/cmake/shuntyard" "$(doc)"
	install -m 644 LICENSE-* "$(STAGE)/THIRD-PARTY-NOTICES" "$(doc)"
	install -m 755 "$(STAGE)/shunt" "$(root)/bin"
	install -m 644 $(HEADERS:%=include/%) "$(root)/include"
	install -m 644 "$(STAGE)/libshuntyard.a" "$(lib)"
	install -m 755 "$<" "$(lib)/libshuntyard.so.$(VERSION)"
	ln -sf libshuntyard.so.$(VERSION) "$(lib)/$(SONAME)"
	ln -sf $(SONAME) "$(lib)/libshuntyard.so"
	$(configure) packaging/shuntyard.pc.in | install -m 644 /dev/stdin "$(lib)/pkgconfig/shuntyard.pc"
	for file in $(CMAKE_FILES); do \
		$(configure) packaging/cmake/$$file.in | install -m 644 /dev/stdin "$(lib)/cmake/shuntyard/$$file"; \
	done

uninstall:
	$(RM) "$(root)/bin/shunt" $(foreach file,$(HEADERS),"$(root)/include/$(file)")
	$(RM) $(foreach file,libshuntyard.a libshuntyard.so $(SONAME) libshuntyard.so.$(VERSION),"$(lib)/$(file)")
	$(RM) "$(lib)/pkgconfig/shuntyard.pc" $(foreach file,$(CMAKE_FILES),"$(lib)/cmake/shuntyard/$(file)")
	$(RM) $(foreach file,$(wildcard LICENSE-*) THIRD-PARTY-NOTICES,"$(doc)/$(file)")
	for folder in "$(lib)/cmake/shuntyard" "$(doc)"; do if [ -d "$$folder" ]; then rmdir "$$folder"; fi; done
