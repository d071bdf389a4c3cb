// What a visitor does on the starter's pages.
export const PASSWORD = "a long password";

/** A page on a phone's screen, with the errors of its scripts and its policy in `page.problems`. */
export async function openPage(browser, url, options = {}) {
  const context = await browser.newContext({ baseURL: url, viewport: { width: 390, height: 720 }, ...options });
  const page = Object.assign(await context.newPage(), { problems: [] });
  page.on("pageerror", ({ message }) => page.problems.push(message));
  page.on("console", (line) => /Content Security Policy/.test(line.text()) && page.problems.push(line.text()));
  return page;
}

export async function submit(page, button, fields = {}) {
  await page.waitForLoadState(); // or this page's own `load` could pass for the next one's
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
  await Promise.all([page.waitForEvent("load"), page.getByRole("button", { name: button, exact: true }).click()]);
}

export async function signUp(page, name) {
  await page.goto("/signup");
  await submit(page, "Sign up", { Name: name, Email: `${name}@example.com`, Password: PASSWORD });
}

export async function publish(page, Title, Text = "Some text") {
  await page.goto("/posts/new");
  await submit(page, "Publish", { Title, Text });
}
