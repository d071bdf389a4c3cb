/**
 * The browser's side of `liveReload`. A hidden tab closes its stream, since a browser has only six connections for each
 * host. The page of a POST is loaded with GET, so that no form is sent twice.
 */
export const RELOAD_SCRIPT = `(() => {
  const { src, dataset } = document.currentScript;
  let stream, timer, wasCut;
  function listen() {
    clearTimeout(timer);
    stream?.close();
    if (document.hidden) return;
    stream = new EventSource(src.replace(/[^/]+$/, "events"));
    stream.onmessage = ({ data }) => {
      if (data === dataset.version && !wasCut) return;
      stream.close();
      if (dataset.method === "GET") location.reload();
      else location.replace(location.href.split("#")[0]);
    };
    stream.onerror = () => {
      wasCut = true;
      stream.close();
      timer = setTimeout(listen, 250);
    };
  }
  document.addEventListener("visibilitychange", listen);
  listen();
})();
`;
