import { Component, type ReactNode } from "react";

/** Keeps a view that cannot be drawn from blanking the whole panel. */
export class Fallback extends Component<{ children: ReactNode }, { error?: Error }> {
  state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error };
  }

  render(): ReactNode {
    if (!this.state.error) return this.props.children;
    return (
      <p className="empty" role="alert">
        This view could not be drawn: {this.state.error.message}
        <button onClick={() => this.setState({ error: undefined })}>Try again</button>
      </p>
    );
  }
}
