export const load = async ({ fetch }) => ({ text: await (await fetch("/data")).text() });
