FROM openmodelica/openmodelica:v1.27.0-ompython

RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends build-essential cmake pipx zip \
    && rm -rf /var/lib/apt/lists/* \
    && PIPX_BIN_DIR=/usr/local/bin PIPX_HOME=/opt/pipx pipx install uv

# omc does not serve OMPython as root. With the caller's own number, the FMUs in fmus/ belong to them.
ARG UID=1000
RUN useradd --create-home --non-unique --uid "$UID" engineer
USER engineer

COPY --chown=engineer . /home/engineer/heatloop
WORKDIR /home/engineer/heatloop
# The image's own Python may be older than HeatLoop needs.
RUN uv venv --python ">=3.11" .venv && uv pip install --editable ".[dev]"

CMD ["scripts/with-openmodelica"]
