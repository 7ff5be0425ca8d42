# HBase from the Maven artifacts that the tests run on. Build it from the repository's root.
FROM maven:3.9-eclipse-temurin-17 AS jars
COPY tests/lab/lab /lab/lab
RUN LAB_DIR=/cache /lab/lab jars hbase

FROM eclipse-temurin:17-jre
RUN useradd --uid 10001 hbase && install -d -o hbase /data
COPY --from=jars /cache/jars/hbase/lib /opt/hbase/lib
COPY docker/hbase/hbase-site.xml docker/hbase/java.options tests/lab/hbase/log4j.properties /opt/hbase/
USER 10001
WORKDIR /opt/hbase
VOLUME /data
ENTRYPOINT ["java", "@java.options", "-cp", ".:lib/*"]
