import Image from "next/image";

export default function Picture() {
  return <Image src="/dot.png" alt="A dot" width={1} height={1} />;
}
