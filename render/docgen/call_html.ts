/** An operation's example on the reference page, and the form that sends it. */
import { escapeHtml } from "../../router/internal/mod.ts";
import { curlLine, type SampleCall } from "./sample_call.ts";

/** The form's script. It is served as a file, which a strict Content-Security-Policy allows. */
export const SCRIPT = `
addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  const part = (name) => form.querySelector("[data-part=" + name + "]");
  part("answer").textContent = "Waiting…";
  try {
    const headers = part("headers").value.split("\\n").filter((line) => line.trim())
      .map((line) => /^([^:]*):?(.*)/.exec(line).slice(1).map((text) => text.trim()));
    const body = part("body")?.value ?? (part("field") ? new FormData(form) : undefined);
    const response = await fetch(part("url").value, { method: part("url").dataset.method, headers, body });
    const lines = [...response.headers].map((header) => header.join(": "));
    const answer = document.createTextNode([response.status, ...lines, "", ""].join("\\n"));
    part("answer").replaceChildren(answer);
    const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
    // A stream may never end, so it is shown as it comes, up to a bound.
    for (let step; answer.length < 100000 && (step = await reader?.read())?.value;) answer.appendData(step.value);
    await reader?.cancel();
  } catch (error) {
    part("answer").append("\\n" + error);
  }
});
`;

export function callHtml(call: SampleCall, answer: unknown, canSend: boolean): string {
  const shown = answer === undefined ? "" : `<pre>${escapeHtml(JSON.stringify(answer, null, 2))}</pre>`;
  return `<h4>Example</h4><pre class="curl">${escapeHtml(curlLine(call))}</pre>${shown}${
    canSend ? formHtml(call) : ""
  }`;
}

function formHtml({ method, url, headers, json, form = [] }: SampleCall): string {
  const area = (label: string, text: string) =>
    `<label>${label}<textarea data-part="${label.toLowerCase()}" spellcheck="false">${
      escapeHtml(text)
    }</textarea></label>`;
  const fields = form.map(([name, value]) =>
    `<label>${escapeHtml(name)}<input data-part="field" name="${escapeHtml(name)}" ` +
    `${value === undefined ? 'type="file"' : `value="${escapeHtml(value)}"`}></label>`
  );
  return `<details><summary>Try it</summary><form>` +
    `<label>URL<input data-part="url" data-method="${escapeHtml(method)}" value="${escapeHtml(url)}"></label>` +
    area("Headers", headers.join("\n")) + (json === undefined ? "" : area("Body", json)) + fields.join("") +
    `<button>Send</button><pre data-part="answer" role="status"></pre></form></details>`;
}
