const AWS_DOMAIN = /\.(amazonaws\.com(\.cn)?|on\.aws|elasticbeanstalk\.com|awsapprunner\.com)$/;
const BUCKET = /\.s3[\w-]*\./;
const REGION = /^[a-z]{2}(-[a-z]+)+-\d$/;

/** One spelling for each of the names that AWS gives a host. */
export const plainHost = (host: string): string => host.toLowerCase().replace(/^(dualstack|ipv6)\.|\.$/g, "");

/** The region that an AWS host name spells out. Undefined for a bucket, which no rule can guard, and for anyone's own domain. */
export function regionOfHost(host: string): string | undefined {
  const name = plainHost(host);
  return AWS_DOMAIN.test(name) && !BUCKET.test(name) ? name.split(".").findLast((one) => REGION.test(one)) : undefined;
}

/** A network load balancer has its region after "elb". */
export const isLoadBalancerHost = (host: string): boolean => /\.elb\.amazonaws\.com(\.cn)?$/.test(plainHost(host));
