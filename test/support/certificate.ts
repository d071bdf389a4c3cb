import { execFileSync } from "node:child_process";
import { folder } from "./folder.ts";

/** A certificate for `name`, its key, and the authority that signed it, as files: `using tls = certificate()`. */
export function certificate(name = "IP:127.0.0.1") {
  const dir = folder();
  const [cert, key, ca, caKey] = ["cert", "key", "ca", "ca-key"].map((file) => dir.path(`${file}.pem`));
  const certify = (subject, certFile, keyFile, ...rest) =>
    execFileSync("openssl", [
      ..."req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1".split(" "),
      ...["-subj", `/CN=${subject}`, "-out", certFile, "-keyout", keyFile, ...rest],
    ], { stdio: "ignore" });
  certify("authority", ca, caKey);
  const extensions = ["-addext", `subjectAltName=${name}`, "-addext", "basicConstraints=CA:FALSE"];
  certify("server", cert, key, "-CA", ca, "-CAkey", caKey, ...extensions);
  return { cert, key, ca, [Symbol.dispose]: () => dir[Symbol.dispose]() };
}
