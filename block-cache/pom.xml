<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0"
         xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>sharkfs</groupId>
    <artifactId>shark</artifactId>
    <version>1.0.0-SNAPSHOT</version>
  </parent>

  <artifactId>shark-block-cache</artifactId>
  <description>Verified chunks on local disk and in memory</description>

  <dependencies>
    <dependency>
      <groupId>sharkfs</groupId>
      <artifactId>shark-common</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>sharkfs</groupId>
      <artifactId>shark-chunker</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-api</artifactId>
    </dependency>
  </dependencies>
</project>
