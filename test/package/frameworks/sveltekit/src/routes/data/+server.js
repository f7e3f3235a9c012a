export const GET = () => new Response("from its own endpoint");
