<?xml version="1.0" encoding="UTF-8"?>
<!-- Compiles the Kotlin in an exported bundle, and tests its core on the JVM. tests/export/test_kotlin.py runs it. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>eupnea</groupId>
  <artifactId>bundle-check</artifactId>
  <version>1</version>
  <properties>
    <kotlin.version>2.2.21</kotlin.version>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <kotlin.compiler.daemon>false</kotlin.compiler.daemon>
  </properties>
  <dependencies>
    <dependency><groupId>org.jetbrains.kotlin</groupId><artifactId>kotlin-stdlib</artifactId><version>${kotlin.version}</version></dependency>
    <dependency><groupId>com.microsoft.onnxruntime</groupId><artifactId>onnxruntime</artifactId><version>1.29.0</version></dependency>
    <!-- Android 7's own classes. The core takes org.json from here too, so it uses nothing that a phone lacks. -->
    <dependency><groupId>org.robolectric</groupId><artifactId>android-all</artifactId><version>7.0.0_r1-robolectric-r1</version></dependency>
    <dependency><groupId>org.jetbrains.kotlin</groupId><artifactId>kotlin-test-junit</artifactId><version>${kotlin.version}</version><scope>test</scope></dependency>
  </dependencies>
  <build>
    <plugins>
      <plugin>
        <groupId>org.jetbrains.kotlin</groupId>
        <artifactId>kotlin-maven-plugin</artifactId>
        <version>${kotlin.version}</version>
        <configuration>
          <sourceDirs><sourceDir>bundle/kotlin</sourceDir><sourceDir>src</sourceDir></sourceDirs>
          <args><arg>-Werror</arg></args>
        </configuration>
      </plugin>
      <plugin><artifactId>maven-surefire-plugin</artifactId><version>3.5.4</version><configuration><forkCount>0</forkCount></configuration></plugin>
    </plugins>
  </build>
</project>
