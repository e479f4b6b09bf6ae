# The one image of all pfca's services, and of its command line.
FROM python:3.11-slim

ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore OPENBLAS_NUM_THREADS=1

# 999 is the user of redis:7, which must read what the setup step writes. A new volume takes its folder's owner.
RUN groupadd --non-unique --gid 999 pfca \
    && useradd --non-unique --system --uid 999 --gid 999 --home-dir /tmp pfca \
    && install -d -o 999 -g 999 -m 700 /keys /uploads /secrets /state /config/broker /config/store /config/keys \
        /config/ingestion /config/decision /config/assembler /config/worker /config/flower

# The dependencies have a layer of their own, so that a change to the source does not fetch them again.
COPY pyproject.toml constraints.txt /source/
RUN cd /source \
    && python -c "import tomllib; \
project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
extras = project['optional-dependencies']; \
needs = project['dependencies'] + extras['server'] + extras['parquet'] + extras['stats']; \
print(*(need for need in needs if not need.startswith('pfca[')), sep='\n')" \
    > requirements.txt \
    && pip install --quiet --constraint constraints.txt --requirement requirements.txt

COPY . /source/
RUN cd /source && pip install --quiet --constraint constraints.txt '.[server]'

LABEL org.opencontainers.image.title=pfca org.opencontainers.image.version=1.0.0

USER 999:999
WORKDIR /tmp
CMD ["pfca", "--help"]
