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

  <artifactId>shark-swarm</artifactId>
  <description>Gets a chunk from the best place, and serves chunks to peers</description>

  <dependencies>
    <dependency>
      <groupId>sharkfs</groupId>
      <artifactId>shark-native</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>sharkfs</groupId>
      <artifactId>shark-common</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>sharkfs</groupId>
      <artifactId>shark-block-cache</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>sharkfs</groupId>
      <artifactId>shark-chunker</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>sharkfs</groupId>
      <artifactId>shark-coral-index</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>sharkfs</groupId>
      <artifactId>shark-net</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-api</artifactId>
    </dependency>
  </dependencies>
</project>
