.PHONY: asyncapi soak benchmark-kafka

ROUNDS ?= 20

schemas: asyncapi

asyncapi: .venv/.product
	$(BIN)/python -m hypsos.runtime.kafka.asyncapi > schemas/asyncapi.yaml

soak: .venv/.tests
	$(BIN)/python -m benchmarks.kafka_soak --rounds $(ROUNDS)

benchmark-kafka: .venv/.tests
	$(BIN)/python -m benchmarks.kafka_speed
