/** Which runtime this is, and the parts of its global that have no HTTP in them. */

export interface DenoHost {
  readonly version: { readonly deno: string };
  readonly noColor: boolean;
  readonly permissions: { querySync(permission: object): { state: string } };
}

export interface BunHost {
  readonly version: string;
  readonly semver: { satisfies(version: string, range: string): boolean };
}

export const deno: DenoHost | undefined = (globalThis as { Deno?: DenoHost }).Deno;
export const bun: BunHost | undefined = (globalThis as { Bun?: BunHost }).Bun;

export const isOlderBun: boolean = bun?.semver.satisfies(bun.version, "<1.5.0") ?? false;

/** Whether this is Deno 2, with a minor version below `minor`. */
export function isDenoBefore(minor: number): boolean {
  return Number(/^2\.(\d+)/.exec(deno?.version.deno ?? "")?.[1]) < minor;
}

/** Whether Deno grants the permission without a prompt. On other runtimes it is always true. */
export function isGranted(name: string, variable?: string): boolean {
  return !deno || deno.permissions.querySync({ name, variable }).state === "granted";
}

/** An environment variable, if it may be read and is not blank. */
export function variableOf(name: string): string | undefined {
  const host = globalThis as { process?: { env: Record<string, string | undefined> } };
  return (isGranted("env", name) && host.process?.env[name]?.trim()) || undefined;
}
