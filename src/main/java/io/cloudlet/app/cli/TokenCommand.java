package io.cloudlet.app.cli;

import static java.util.Objects.requireNonNull;

import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.JWKSet;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.config.SettingValue;
import io.cloudlet.config.UsageException;
import io.cloudlet.security.token.KeyFile;
import io.cloudlet.security.token.PathScope;
import io.cloudlet.security.token.TokenClaims;
import io.cloudlet.security.token.TokenLocations;
import io.cloudlet.security.token.TokenSigner;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code cloudlet token}. */
@Command(
    name = "token",
    description = "Make a signing key, or a client's token. No node is needed.",
    synopsisSubcommandLabel = "COMMAND",
    footer = {
      "",
      "  cloudlet token key provider.jwk",
      "  cloudlet serve --origin URL --token-keys provider.jwk.pub",
      "  cloudlet token issue --key provider.jwk --subject alice --path /films --ttl 30d",
      "  cloudlet token issue --key provider.jwk --url http://cache.example.org/films/1.mp4 --ttl 2h"
    },
    subcommands = {TokenCommand.KeySubcommand.class, TokenCommand.IssueSubcommand.class})
final class TokenCommand {
  @Command(
      name = "key",
      description = "Write a new private key to FILE, and its public JWKS to FILE.pub.")
  static final class KeySubcommand implements Runnable {
    @Spec @Nullable CommandSpec spec;

    @Parameters(paramLabel = "FILE", description = "It must not exist.")
    String file = "";

    @Override
    public void run() {
      JWK key = TokenSigner.newKey();
      Path secret = Path.of(file);
      Path published = Path.of(file + ".pub");
      Stream.of(secret, published)
          .filter(Files::exists)
          .findFirst()
          .ifPresent(
              taken -> {
                throw new UsageException(taken + " exists already");
              });
      try {
        Files.writeString(
            Files.createFile(
                secret,
                PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------"))),
            key.toJSONString() + "\n");
        Files.writeString(published, new JWKSet(key).toString(true) + "\n");
      } catch (IOException e) {
        throw new UsageException("cannot write " + file + ": " + UsageException.reasonOf(e));
      }
      requireNonNull(spec)
          .commandLine()
          .getOut()
          .println("Keep " + secret + " secret, and give the nodes --token-keys " + published);
    }
  }

  @Command(name = "issue", description = "Print a token, or a signed URL.")
  static final class IssueSubcommand implements Runnable {
    @Spec @Nullable CommandSpec spec;

    @Option(
        names = "--key",
        paramLabel = "FILE",
        required = true,
        description = "The private key, as a JWK or PEM.")
    String key = "";

    @Option(
        names = "--subject",
        paramLabel = "NAME",
        description = "Whose it is; the owner of VM states.")
    String subject = "";

    @Option(
        names = "--path",
        paramLabel = "[HOST]/PATH",
        description =
            "Opens this path and all below it, on routes that require a token. May be repeated.")
    List<String> paths = new ArrayList<>();

    @Option(
        names = "--url",
        paramLabel = "URL",
        description =
            "Print this URL with the token in it. Without --path, the token opens its path.")
    String url = "";

    @Option(
        names = "--audience",
        paramLabel = "NAME",
        description = "Its aud, for nodes with --token-audience.")
    @Nullable String audience;

    @Option(
        names = "--issuer",
        paramLabel = "NAME",
        description = "Its iss, for nodes with --token-issuer.")
    @Nullable String issuer;

    @Option(names = "--site", description = "For another site: it may read every VM state.")
    boolean site;

    @Option(
        names = "--ttl",
        paramLabel = "TIME",
        description = "For how long it is valid. Default: 1d.")
    String ttl = "1d";

    @Override
    public void run() {
      paths.forEach(path -> new SettingValue(path, "--path").as(PathScope::of));
      if (!url.isEmpty()) {
        String path = url.replaceFirst("(?i)^https?://[^/?#]*", "").split("[?#]", 2)[0];
        if (paths.isEmpty()) {
          new SettingValue(path, "--url").as(PathScope::of);
          paths.add(path);
        } else if (paths.stream().noneMatch(scope -> PathScope.of(scope).coversAtSomeHost(path))) {
          throw new UsageException("--url: no --path opens " + path);
        }
      }
      Duration lifetime = new SettingValue(ttl, "--ttl").as(SettingParsers::lifetime);
      if (lifetime.toSeconds() == 0) {
        throw new UsageException("--ttl: the token would expire at once; give at least 1s");
      }
      if (subject.isEmpty() && !site && paths.isEmpty()) {
        throw new UsageException(
            "the token would grant nothing; give --subject, --path, --url or --site");
      }
      TokenClaims grant =
          new TokenClaims(subject, site, paths, 0, Instant.now().plus(lifetime).toEpochMilli());
      List<JWK> keys = new SettingValue(key, "--key").as(text -> KeyFile.read(Path.of(text)));
      try {
        String token = TokenSigner.sign(grant, keys, audience, issuer);
        requireNonNull(spec)
            .commandLine()
            .getOut()
            .println(url.isEmpty() ? token : TokenLocations.signed(url, token));
      } catch (IllegalArgumentException wrong) {
        throw new UsageException(String.valueOf(wrong.getMessage()));
      }
    }
  }
}
