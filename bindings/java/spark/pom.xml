<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>elh</groupId>
    <artifactId>elh-parent</artifactId>
    <version>0.4.0</version>
  </parent>
  <artifactId>elh-spark</artifactId>
  <description>elh for Spark's RocksDB state store</description>

  <properties>
    <spark.name>spark-sql_2.13</spark.name>
    <spark.version>4.0.5</spark.version>
    <!-- Spark's own logger needs this one. -->
    <slf4j.version>2.0.16</slf4j.version>
  </properties>

  <dependencies>
    <dependency>
      <groupId>elh</groupId>
      <artifactId>elh-rocksdb</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>elh</groupId>
      <artifactId>elh-rocksdb</artifactId>
      <version>${project.version}</version>
      <type>test-jar</type>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.apache.spark</groupId>
      <artifactId>${spark.name}</artifactId>
      <version>${spark.version}</version>
      <scope>provided</scope>
    </dependency>
  </dependencies>
</project>
