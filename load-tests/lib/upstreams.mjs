// Makes the files of made-up upstreams. Usage: upstreams.mjs token|image|npm|pypi ARGUMENTS...
import { createCipheriv, createHash, createSign } from "node:crypto";
import { execFileSync } from "node:child_process";
import { appendFileSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";

const MIB = 1 << 20;
const hashOf = (algorithm, bytes, encoding = "hex") => createHash(algorithm).update(bytes).digest(encoding);

function put(path, content) {
  mkdirSync(path.replace(/\/[^/]*$/, ""), { recursive: true });
  writeFileSync(path, content);
}

const makers = {
  /** Prints a token service's answer that opens these repositories. */
  token(key, certificate, actions, ...repositories) {
    const now = Math.floor(Date.now() / 1000);
    const signed = [
      { alg: "RS256", typ: "JWT", x5c: [readFileSync(certificate, "utf8").replace(/-----.*|\n/g, "")] },
      {
        iss: "test", aud: "test", sub: "", nbf: now - 60, iat: now, exp: now + 86400,
        access: repositories.map((name) => ({ type: "repository", name, actions: actions.split(",") })),
      },
    ].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
    const token = `${signed}.${createSign("sha256").update(signed).sign(readFileSync(key), "base64url")}`;
    console.log(JSON.stringify({ token, expires_in: 300 }));
  },

  /** Writes an image in skopeo's dir format, with seeded layers that do not compress. */
  image(folder, seed, layerCount, mibPerLayer) {
    mkdirSync(folder, { recursive: true });
    const descriptor = (mediaType, file) => {
      const bytes = readFileSync(file);
      const hash = hashOf("sha256", bytes);
      renameSync(file, `${folder}/${hash}`);
      return { mediaType, digest: `sha256:${hash}`, size: bytes.length };
    };
    const diffIds = [];
    const layers = Array.from({ length: Number(layerCount) }, (_, layer) => {
      const noise = createCipheriv("aes-256-ctr", hashOf("sha256", `${seed}/${layer}`, "buffer"), Buffer.alloc(16));
      for (let mib = 0; mib < mibPerLayer; mib++) appendFileSync(`${folder}/data${layer}`, noise.update(Buffer.alloc(MIB)));
      execFileSync("tar", ["-C", folder, "-cf", `${folder}/layer`, `data${layer}`]);
      rmSync(`${folder}/data${layer}`);
      diffIds.push(`sha256:${hashOf("sha256", readFileSync(`${folder}/layer`))}`);
      execFileSync("gzip", ["-1", `${folder}/layer`]);
      return descriptor("application/vnd.oci.image.layer.v1.tar+gzip", `${folder}/layer.gz`);
    });
    const architecture = { x64: "amd64" }[process.arch] ?? process.arch;
    put(`${folder}/config`, JSON.stringify({ architecture, os: "linux", rootfs: { type: "layers", diff_ids: diffIds } }));
    const config = descriptor("application/vnd.oci.image.config.v1+json", `${folder}/config`);
    put(`${folder}/manifest.json`, JSON.stringify({ schemaVersion: 2, mediaType: "application/vnd.oci.image.manifest.v1+json", config, layers }));
    put(`${folder}/version`, "Directory Transport Version: 1.1\n");
  },

  /** Writes an npm package and its document, which lists this many versions. */
  npm(root, url, name, versionCount) {
    const file = `${name}/-/${name.replace(/.*\//, "")}`;
    put(`${root}/package/package.json`, JSON.stringify({ name, version: "1.0.0" }));
    put(`${root}/${file}-1.0.0.tgz`, execFileSync("tar", ["-C", root, "-cz", "package"]));
    const integrity = `sha512-${hashOf("sha512", readFileSync(`${root}/${file}-1.0.0.tgz`), "base64")}`;
    const versions = Object.fromEntries(Array.from({ length: Number(versionCount) }, (_, patch) => {
      const version = `1.0.${patch}`;
      return [version, { name, version, dist: { integrity, tarball: `${url}/${file}-${version}.tgz` } }];
    }));
    put(`${root}/${name}/index.json`, JSON.stringify({ name, "dist-tags": { latest: "1.0.0" }, versions }));
  },

  /** Writes a wheel and its project's page, which links to this many versions on another server. */
  pypi(root, filesUrl, name, versionCount) {
    const info = `${root}/wheel-${name}/${name}-1.0.0.dist-info`;
    put(`${root}/wheel-${name}/${name}.py`, "VALUE = 1\n");
    put(`${info}/METADATA`, `Metadata-Version: 2.1\nName: ${name}\nVersion: 1.0.0\n`);
    put(`${info}/WHEEL`, "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n");
    put(`${info}/RECORD`, "");
    const wheel = `${root}/packages/${name}-1.0.0-py3-none-any.whl`;
    put(`${wheel}.metadata`, readFileSync(`${info}/METADATA`));
    execFileSync("jar", ["-c", "-M", "-f", wheel, "-C", `${root}/wheel-${name}`, "."]);
    const hash = hashOf("sha256", readFileSync(wheel));
    const links = Array.from({ length: Number(versionCount) }, (_, patch) => {
      const file = `${name}-1.0.${patch}-py3-none-any.whl`;
      return `<a href="${filesUrl}/packages/${file}#sha256=${hash}" data-requires-python="&gt;=3" data-core-metadata="true">${file}</a><br>\n`;
    });
    put(`${root}/simple/${name}/index.html`, `<!DOCTYPE html><html><body>\n${links.join("")}</body></html>\n`);
  },
};

makers[process.argv[2]](...process.argv.slice(3));
