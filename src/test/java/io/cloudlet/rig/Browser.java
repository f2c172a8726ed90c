package io.cloudlet.rig;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.logging.Level;
import org.openqa.selenium.Keys;
import org.openqa.selenium.chrome.ChromeDriver;
import org.openqa.selenium.chrome.ChromeDriverService;
import org.openqa.selenium.chrome.ChromeOptions;
import org.openqa.selenium.interactions.Actions;

/** Headless Chromium, as Debian's chromium and chromium-driver install it. */
public final class Browser implements AutoCloseable {
  private static final Path DRIVER = Path.of("/usr/bin/chromedriver");

  private final ChromeDriver driver;

  public Browser(Path downloads) {
    this(downloads, "--no-proxy-server");
  }

  /** Whatever the proxy flag says, the browser itself resolves no host but 127.0.0.1. */
  public Browser(Path downloads, String proxyFlag) {
    assumeTrue(Files.exists(DRIVER) || System.getenv("CI") != null, "needs " + DRIVER);
    ChromeOptions options =
        new ChromeOptions()
            .addArguments(
                "--headless=new",
                "--no-sandbox",
                "--disable-dev-shm-usage",
                "--disable-background-networking",
                "--hide-scrollbars",
                proxyFlag,
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
            .setBinary("/usr/bin/chromium");
    options.setExperimentalOption(
        "prefs", Map.of("download.default_directory", downloads.toString()));
    options.setCapability("goog:loggingPrefs", Map.of("browser", "ALL"));
    driver =
        new ChromeDriver(
            new ChromeDriverService.Builder()
                .usingDriverExecutable(DRIVER.toFile())
                .usingPort(FreePorts.next())
                .build(),
            options);
  }

  public void open(String url) {
    driver.get("about:blank");
    driver.get(url);
  }

  public String url() {
    return driver.getCurrentUrl();
  }

  /** Empty if it is hidden. */
  public String text(String selector) {
    return (String)
        run(
            "const e = document.querySelector(arguments[0]); return e?.checkVisibility() ? e.innerText : ''",
            selector);
  }

  public Object run(String script, Object... arguments) {
    return driver.executeScript(script, arguments);
  }

  public void press(CharSequence... keys) {
    new Actions(driver).sendKeys(keys).perform();
  }

  /** Presses Tab until the element has the focus. */
  public void tabTo(String selector) {
    for (int presses = 0;
        !run("return document.activeElement.matches(arguments[0])", selector).equals(true);
        presses++) {
      assertThat(presses).as("tabs to " + selector).isLessThan(40);
      press(Keys.TAB);
    }
  }

  public void emulate(int width, int height, String colourScheme) {
    driver.executeCdpCommand(
        "Emulation.setDeviceMetricsOverride",
        Map.of("width", width, "height", height, "deviceScaleFactor", 1, "mobile", width < 500));
    driver.executeCdpCommand(
        "Emulation.setEmulatedMedia",
        Map.of("features", List.of(Map.of("name", "prefers-color-scheme", "value", colourScheme))));
  }

  /** The whole page. */
  public void screenshot(Path file) throws IOException {
    Map<String, Object> clip =
        Map.of(
            "x",
            0,
            "y",
            0,
            "scale",
            1,
            "width",
            run("return innerWidth"),
            "height",
            run("return document.documentElement.scrollHeight"));
    Object png =
        driver
            .executeCdpCommand(
                "Page.captureScreenshot", Map.of("captureBeyondViewport", true, "clip", clip))
            .get("data");
    Files.createDirectories(file.getParent());
    Files.write(file, Base64.getDecoder().decode((String) png));
  }

  /** What axe-core finds against the rules of accessibility, contrast included. */
  public List<?> violations() throws IOException {
    try (InputStream axe = Browser.class.getResourceAsStream("/axe.min.js")) {
      driver.executeCdpCommand(
          "Runtime.evaluate", Map.of("expression", new String(axe.readAllBytes(), UTF_8)));
    }
    return (List<?>)
        driver.executeAsyncScript(
            "axe.run({preload: false}).then(r => arguments[0](r.violations.map(v => v.id + ': ' + v.nodes[0].html)))");
  }

  /** Since the last call; a breach of the Content-Security-Policy is one. */
  public List<String> errors() {
    return driver.manage().logs().get("browser").getAll().stream()
        .filter(entry -> entry.getLevel().equals(Level.SEVERE))
        .map(Object::toString)
        .toList();
  }

  @Override
  public void close() {
    driver.quit();
  }
}
