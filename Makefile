CARGO ?= cargo

# librdkafka's configure asks for a C++ compiler, though nothing built here is C++.
ifeq ($(shell command -v $(CXX)),)
export CXX := $(CC)
endif

.PHONY: help build demo test test-kafka test-browser test-monitoring lint bench bench-kafka \
	bench-scale experiments tools

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-16s %s\n", $$1, $$2 }' Makefile

build: tools ## Build target/release/active
	$(CARGO) build --locked --release

demo: tools ## Watch New York harbour go through the worker. Pass flags in ARGS
	$(CARGO) run --locked --release -- demo $(ARGS)

test: tools ## Run the tests that need nothing else installed
	$(CARGO) test --locked

test-kafka: tools ## Run the tests on Apache Kafka. Needs Java 17 and Maven
	$(CARGO) test --locked --test kafka

test-browser: tools ## Test the map. Needs Node.js 20 and Chromium
	$(CARGO) build --locked
	cd tests/browser && npm ci && npm test

test-monitoring: tools ## Test the alerts and the dashboard. Needs Prometheus, curl and jq
	$(CARGO) build --locked
	scripts/check-monitoring

lint: tools ## Check formatting, lints and documentation. Needs shellcheck
	$(CARGO) fmt --check
	$(CARGO) check --locked
	$(CARGO) clippy --locked --all-targets --test kafka -- -D warnings
	RUSTDOCFLAGS='-D warnings' $(CARGO) doc --locked --no-deps --lib
	shellcheck .ci/run scripts/*

bench: tools ## Measure search and build, on the bundled data or on HISTORY= and LIVE=
	$(CARGO) bench --locked --bench search

bench-kafka: tools ## Measure the worker on Apache Kafka
	$(CARGO) bench --locked --bench stream

bench-scale: tools ## Build and search 216M synthetic points. Needs 16 GB of disk
	$(CARGO) bench --locked --bench search -- scale

experiments: tools ## Reproduce the paper's experiments
	$(CARGO) bench --locked --bench search -- experiments

# librdkafka, OpenSSL, zlib and zstd are built from source and linked in.
tools:
	@need() { command -v "$$1" >/dev/null || { echo "$$1 is missing: install $$2" >&2; exit 1; }; }; \
	need $(CARGO) "Rust 1.95 or later, with rustup"; \
	need $(firstword $(CC)) "a C compiler, such as gcc or clang"; \
	need bash "bash, which configures librdkafka"; \
	need perl "perl, which configures OpenSSL"; \
	perl -MFindBin -MIPC::Cmd -MFile::Compare -MFile::Copy -MTime::Piece -e 1 2>/dev/null || { \
		echo "Perl's core modules, which configure OpenSSL, are missing: install perl (Debian) or perl-core (Fedora)" >&2; \
		exit 1; }
