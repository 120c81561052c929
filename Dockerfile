FROM python:3.11.7-slim-bookworm AS build
WORKDIR /src
COPY requirements.txt ./
RUN python -m venv /opt/variate \
    && /opt/variate/bin/pip install --no-cache-dir -r requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY app app
RUN /opt/variate/bin/pip install --no-cache-dir --no-deps . \
    && /opt/variate/bin/variate compile --portable

FROM python:3.11.7-slim-bookworm
RUN useradd --uid 10001 --no-create-home variate \
    && install -d -o variate /data
COPY --from=build /opt/variate /opt/variate
# The kernels are in /opt/variate. The cache is used only if one of them is damaged.
ENV PATH=/opt/variate/bin:$PATH \
    VARIATE_STORE=sqlite:////data/sessions.db \
    VARIATE_CACHE_DIR=/data/cache
USER 10001
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health')"]
ENTRYPOINT ["variate"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
