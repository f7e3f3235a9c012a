terraform {
  required_version = ">= 1.9"

  required_providers {
    aws = {
      source = "hashicorp/aws"

      # Before 6.28 a function URL is made without lambda:InvokeFunction, and refuses everyone.
      version = ">= 6.28"
    }
  }
}

provider "aws" {
  region = var.region
}
