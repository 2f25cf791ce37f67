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

  <artifactId>shark-e2e</artifactId>
  <description>Tests of the real command on real mounts</description>

  <dependencies>
    <dependency>
      <groupId>sharkfs</groupId>
      <artifactId>shark-cli</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.tngtech.archunit</groupId>
      <artifactId>archunit</artifactId>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <configuration>
          <skipIfEmpty>true</skipIfEmpty>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <configuration>
          <!-- Much of these tests' time is spent waiting for a process to start or a session to end. -->
          <forkCount>4</forkCount>
          <systemPropertyVariables>
            <shark.dist>${project.basedir}/../cli/target/dist</shark.dist>
          </systemPropertyVariables>
        </configuration>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <profile>
      <id>quick</id>
      <properties>
        <test>ArchitectureTest,DocsTest,ReleasedFixturesTest,CoherenceTest#everyKindOfCachedThingIsInvalidated+aLockExcludesOtherNodesAndCarriesTheData</test>
      </properties>
    </profile>
  </profiles>
</project>
