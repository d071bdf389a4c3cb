/**
 * Calls `onEvent(type, data)` for each event of a stream after the cursor `after`. An event may come twice.
 *
 * Over HTTP/1.1 a browser has only six connections to a site. So only the tab that holds a lock keeps its stream open,
 * and passes the events on. Each other tab catches up, and then closes its stream.
 */
export function follow(url, after, onEvent) {
  const tabs = new BroadcastChannel(url);
  tabs.onmessage = ({ data }) => onEvent(...data);
  let holdsLock = !navigator.locks; // locks need HTTPS or localhost
  let stream;

  function connect() {
    const own = stream = new EventSource(`${url}?after=${after}`);
    for (const type of ["open", "message", "reset", "error"]) {
      own.addEventListener(type, ({ data, lastEventId }) => {
        after = lastEventId || after;
        onEvent(type, data);
        tabs.postMessage([type, data]);
      });
    }
    own.onopen = () => setTimeout(() => holdsLock || own.readyState !== own.OPEN || own.close(), 1000);
    // A browser reconnects after a cut, but not after an answer such as 503.
    const retry = () => own === stream && connect();
    own.onerror = () => own.readyState === own.CLOSED && setTimeout(retry, 1000 + Math.random() * 3000);
  }

  connect();
  navigator.locks?.request(url, () => {
    holdsLock = true;
    if (stream.readyState === stream.CLOSED) connect();
    return new Promise(() => {}); // until the tab closes
  });
}
