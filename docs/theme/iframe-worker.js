// The search runs in a Worker, which browsers refuse to start from file://.
// There, run its script in a hidden frame instead, and pass the messages both ways.
if (location.protocol === "file:") {
  window.Worker = class {
    constructor(url) {
      this.frame = document.createElement("iframe");
      this.frame.hidden = true;
      this.frame.srcdoc = `<script src="${url}"></script>`;
      this.scope = new Promise((resolve) => {
        this.frame.onload = () => {
          const scope = this.frame.contentWindow;
          scope.postMessage = (data) => this.onmessage?.({ data: structuredClone(data) });
          resolve(scope);
        };
      });
      document.body.append(this.frame);
    }

    postMessage(data) {
      const message = new MessageEvent("message", { data: structuredClone(data) });
      this.scope.then((scope) => scope.dispatchEvent(message));
    }

    terminate() {
      this.frame.remove();
    }
  };
}
