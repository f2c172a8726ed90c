package io.cloudlet;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ArchitectureTest {
  private static final JavaClasses PRODUCT =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("io.cloudlet");

  @Test
  void noPackagesFormACycle() {
    slices().matching("io.cloudlet.(*)..").should().beFreeOfCycles().check(PRODUCT);
    slices().matching("io.cloudlet.delivery.(*)..").should().beFreeOfCycles().check(PRODUCT);
    slices().matching("io.cloudlet.vmstate.(*)..").should().beFreeOfCycles().check(PRODUCT);
  }

  @ParameterizedTest
  @ValueSource(strings = {"replacement", "demand", "pricing", "freshness"})
  void decisionsNeedOnlyTheJdk(String name) {
    classes()
        .that()
        .resideInAPackage(ours(name))
        .should()
        .onlyDependOnClassesThat()
        .resideInAnyPackage(ours(name), "java..", "org.jspecify..")
        .check(PRODUCT);
  }

  @ParameterizedTest
  @CsvSource({
    "store, replacement",
    "cluster, cluster",
    "durable, durable",
    "catalogue, catalogue",
    "marks, freshness",
    "events, cluster durable",
    "consistency, freshness marks durable config store cluster events delivery",
    "discovery, cluster events",
    "backhaul, cluster discovery",
    "tls, tls",
    "access, config",
    "receipts, receipts",
    "rebates, pricing durable events delivery receipts",
    "audit, replacement freshness config store marks cluster discovery delivery",
    "vmstate, replacement freshness config durable store cluster discovery delivery",
    "simulation, replacement demand pricing",
    "traces, simulation",
    "config, replacement pricing freshness",
    "delivery, replacement demand pricing freshness store cluster events discovery config backhaul marks access",
    "dissemination, replacement demand pricing freshness config durable catalogue store cluster events discovery delivery"
  })
  void aPackageUsesOnlyThoseBelowIt(String name, String allowed) {
    String[] packages =
        Stream.of((name + " " + allowed).split(" ", -1))
            .map(ArchitectureTest::ours)
            .toArray(String[]::new);
    noClasses()
        .that()
        .resideInAPackage(ours(name))
        .should()
        .dependOnClassesThat(
            JavaClass.Predicates.resideInAPackage("io.cloudlet..")
                .and(JavaClass.Predicates.resideOutsideOfPackages(packages)))
        .check(PRODUCT);
  }

  @Test
  void eachPackageStatesItsJob() {
    PRODUCT.stream()
        .map(
            type ->
                Path.of(
                    "src/main/java", type.getPackageName().replace('.', '/'), "package-info.java"))
        .distinct()
        .forEach(file -> assertThat(file).content().startsWith("/**").contains("@NullMarked"));
  }

  @Test
  void nothingImportsTheEdges() {
    noClasses()
        .that()
        .resideOutsideOfPackages(ours("api"), ours("cli"))
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage(ours("api"), ours("cli"))
        .check(PRODUCT);
  }

  @Test
  void nothingUsesJavaSerialization() {
    noClasses()
        .should()
        .dependOnClassesThat()
        .belongToAnyOf(ObjectInputStream.class, ObjectOutputStream.class)
        .check(PRODUCT);
  }

  private static String ours(String name) {
    return "io.cloudlet." + name + "..";
  }
}
