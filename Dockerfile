FROM python:3.11-slim-bookworm AS build
RUN python -m venv /opt/hypsos
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY services services
RUN /opt/hypsos/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home hypsos && install --directory --owner hypsos /data
COPY --from=build /opt/hypsos /opt/hypsos
ENV PATH=/opt/hypsos/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
ENTRYPOINT ["hypsos"]
CMD ["--help"]
