.PHONY: benchmark-alerts

benchmark-alerts: .venv/.tests
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.alerts
