<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>elh</groupId>
    <artifactId>elh-parent</artifactId>
    <version>0.4.0</version>
  </parent>
  <artifactId>elh-rocksdb</artifactId>
  <description>elh's filter and memtable, beside an unmodified RocksJava</description>

  <properties>
    <skipCoreTests>${skipTests}</skipCoreTests>
    <!-- "all" needs what scripts/package installs. -->
    <native.platforms>this</native.platforms>
    <!-- scripts/test runs the same classes beside each jar in native/versions.txt. -->
    <jar.group>org.rocksdb</jar.group>
    <jar.name>rocksdbjni</jar.name>
    <jar.version>10.1.3</jar.version>
  </properties>

  <dependencies>
    <dependency>
      <groupId>${jar.group}</groupId>
      <artifactId>${jar.name}</artifactId>
      <version>${jar.version}</version>
      <scope>provided</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <executions>
          <execution>
            <phase>generate-resources</phase>
            <goals>
              <goal>exec</goal>
            </goals>
            <configuration>
              <executable>${project.basedir}/../native/build</executable>
              <arguments>
                <argument>${project.build.directory}/native</argument>
                <argument>${project.build.outputDirectory}</argument>
                <argument>${native.platforms}</argument>
              </arguments>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <executions>
          <execution>
            <goals>
              <goal>test-jar</goal>
            </goals>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <configuration>
          <skipTests>${skipCoreTests}</skipTests>
          <excludes>
            <exclude>RefusedTest.java</exclude>
          </excludes>
          <systemPropertyVariables>
            <rocksdb.version>${jar.version}</rocksdb.version>
          </systemPropertyVariables>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
