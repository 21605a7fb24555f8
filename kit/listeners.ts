/** Callbacks that want to hear of something. */
export class Listeners<News = void> {
  private readonly callbacks = new Set<(news: News) => void>();

  /** Returns a way to stop listening. */
  add(callback: (news: News) => void): () => void {
    this.callbacks.add(callback);
    return () => this.callbacks.delete(callback);
  }

  /** Calls each one soon, and not now, so that none finds its source halfway through a change. */
  tell(news: News): void {
    for (const callback of this.callbacks) void Promise.resolve().then(() => callback(news));
  }
}
